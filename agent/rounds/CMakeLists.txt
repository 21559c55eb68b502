saddlenet_room(rounds PUBLIC saddlenet_method PRIVATE fmt::fmt)
saddlenet_vectorise(rounds)
