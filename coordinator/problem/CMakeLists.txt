saddlenet_room(problem PUBLIC saddlenet_network saddlenet_input PRIVATE saddlenet_result fmt::fmt)
