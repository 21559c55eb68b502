saddlenet_room(run PUBLIC saddlenet_result PRIVATE saddlenet_input)
