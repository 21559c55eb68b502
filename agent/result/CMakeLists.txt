saddlenet_room(result PUBLIC fmt::fmt)
