saddlenet_room(model PUBLIC saddlenet_conic saddlenet_numeric PRIVATE fmt::fmt)
