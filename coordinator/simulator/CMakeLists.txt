saddlenet_room(simulator PUBLIC saddlenet_run PRIVATE saddlenet_method saddlenet_rounds Threads::Threads)
