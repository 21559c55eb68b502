if(TARGET saddlenet_seeding)
  saddlenet_unit_test(simulator saddlenet_simulator saddlenet_seeding saddlenet_problem)
endif()
