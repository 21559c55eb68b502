saddlenet_room(simulator PUBLIC saddlenet_run PRIVATE saddlenet_rounds Threads::Threads)
if(TARGET saddlenet_method)
  target_link_libraries(saddlenet_simulator PRIVATE saddlenet_method)
endif()
