saddlenet_room(threads PRIVATE saddlenet_numeric Threads::Threads)
