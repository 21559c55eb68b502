saddlenet_module(common PUBLIC saddlenet_model)
