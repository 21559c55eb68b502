saddlenet_unit_test(proto saddlenet_proto ${ZMQ_LIBRARY})
