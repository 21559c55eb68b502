include(highs.cmake)
saddlenet_module(integer PUBLIC saddlenet_model PRIVATE saddlenet_local highs)
saddlenet_vectorise(integer)
