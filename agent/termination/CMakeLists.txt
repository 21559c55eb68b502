saddlenet_room(termination PUBLIC saddlenet_iteration PRIVATE fmt::fmt)
