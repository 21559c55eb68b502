saddlenet_module(model PUBLIC saddlenet_conic saddlenet_numeric PRIVATE fmt::fmt)
