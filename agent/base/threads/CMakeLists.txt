saddlenet_module(threads PRIVATE saddlenet_numeric Threads::Threads)
