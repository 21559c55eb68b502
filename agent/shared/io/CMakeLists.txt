find_library(SODIUM_LIBRARY sodium REQUIRED)
saddlenet_module(io
  PUBLIC saddlenet_common saddlenet_proto
  PRIVATE saddlenet_input saddlenet_method saddlenet_result ${SODIUM_LIBRARY} ${ZMQ_LIBRARY})
