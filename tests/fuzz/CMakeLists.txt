# libFuzzer programs, for the `fuzz` preset. The unit tests run the same targets on seeded mutations.
function(saddlenet_fuzzer name)
  add_executable(${name}_fuzzer ${name}_fuzzer.cpp)
  target_link_libraries(${name}_fuzzer PRIVATE ${ARGN})
  target_link_options(${name}_fuzzer PRIVATE -fsanitize=fuzzer)
endfunction()

saddlenet_fuzzer(expression saddlenet_model)
saddlenet_fuzzer(file saddlenet_import saddlenet_problem)
saddlenet_fuzzer(message saddlenet_serve saddlenet_daemon saddlenet_seeding)
