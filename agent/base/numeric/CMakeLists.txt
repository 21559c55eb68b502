saddlenet_module(numeric)
