saddlenet_module(averaging PUBLIC saddlenet_iteration PRIVATE fmt::fmt)
