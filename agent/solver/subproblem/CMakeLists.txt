saddlenet_module(subproblem PUBLIC saddlenet_common saddlenet_local PRIVATE fmt::fmt)
saddlenet_vectorise(subproblem)
