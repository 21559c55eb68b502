saddlenet_module(seeding PUBLIC saddlenet_problem PRIVATE saddlenet_method fmt::fmt)
