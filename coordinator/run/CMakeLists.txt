saddlenet_room(run PUBLIC saddlenet_result)
