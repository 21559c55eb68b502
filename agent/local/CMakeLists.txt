saddlenet_room(local PUBLIC saddlenet_conic saddlenet_model)
saddlenet_vectorise(local)
