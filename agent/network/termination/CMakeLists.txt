saddlenet_module(termination PUBLIC saddlenet_iteration PRIVATE fmt::fmt)
