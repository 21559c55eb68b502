saddlenet_module(rounds PUBLIC saddlenet_method PRIVATE fmt::fmt)
saddlenet_vectorise(rounds)
