saddlenet_room(numeric)
