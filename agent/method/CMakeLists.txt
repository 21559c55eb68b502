saddlenet_room(method PUBLIC saddlenet_model PRIVATE saddlenet_local fmt::fmt)
