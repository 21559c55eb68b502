saddlenet_room(model PRIVATE fmt::fmt)
