saddlenet_module(network PUBLIC saddlenet_model PRIVATE fmt::fmt)
