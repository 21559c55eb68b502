saddlenet_room(network PUBLIC saddlenet_model PRIVATE fmt::fmt)
