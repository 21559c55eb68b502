saddlenet_room(simulator PUBLIC saddlenet_run PRIVATE saddlenet_rounds Threads::Threads)
