saddlenet_room(common PUBLIC saddlenet_model)
