saddlenet_room(model PUBLIC saddlenet_numeric PRIVATE fmt::fmt)
