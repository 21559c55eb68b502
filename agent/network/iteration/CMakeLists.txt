saddlenet_module(iteration PUBLIC saddlenet_collective saddlenet_subproblem PRIVATE fmt::fmt)
saddlenet_vectorise(iteration)
