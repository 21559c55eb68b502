saddlenet_room(local PUBLIC saddlenet_model PRIVATE Eigen3::Eigen)
