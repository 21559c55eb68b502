saddlenet_unit_test(cycle saddlenet_cycle saddlenet_simulator saddlenet_seeding saddlenet_daemon saddlenet_input)
# The simulated world runs for each step of each schedule.
target_compile_options(test_cycle PRIVATE -O1)
