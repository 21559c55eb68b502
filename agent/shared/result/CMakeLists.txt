saddlenet_module(result PUBLIC saddlenet_common fmt::fmt PRIVATE saddlenet_threads)
