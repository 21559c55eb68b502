saddlenet_module(problem
  PUBLIC saddlenet_common saddlenet_input saddlenet_network
  PRIVATE saddlenet_method saddlenet_result saddlenet_threads)
