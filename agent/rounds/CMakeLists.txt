saddlenet_room(rounds PRIVATE fmt::fmt)
