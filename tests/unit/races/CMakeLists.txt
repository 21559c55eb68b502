# ThreadSanitizer cannot be mixed with the other sanitizers.
if(CMAKE_BUILD_TYPE STREQUAL Debug)
  return()
endif()

saddlenet_unit_test(races saddlenet_serve saddlenet_daemon saddlenet_seeding saddlenet_problem)
target_compile_options(test_races PRIVATE -fsanitize=thread)
target_link_options(test_races PRIVATE -fsanitize=thread)
set_tests_properties(races PROPERTIES ENVIRONMENT TSAN_OPTIONS=halt_on_error=1)

# The modules that threads meet in are built again, instrumented, and take the place of their libraries.
foreach(module threads local subproblem splitting method rounds daemon)
  get_target_property(sources saddlenet_${module} SOURCES)
  get_target_property(links saddlenet_${module} LINK_LIBRARIES)
  if(module STREQUAL daemon)
    list(FILTER sources INCLUDE REGEX "agent_group|checkpoint_|hosted_agents|loop_keeper|rounds_codec")
  endif()
  list(FILTER links INCLUDE REGEX "^saddlenet_")
  add_library(watched_${module} OBJECT ${sources})
  set_target_properties(watched_${module} PROPERTIES EXPORT_COMPILE_COMMANDS OFF)
  target_compile_options(watched_${module} PRIVATE -fsanitize=thread -Og -g1)
  target_link_libraries(watched_${module} PRIVATE ${links})
  target_sources(test_races PRIVATE $<TARGET_OBJECTS:watched_${module}>)
endforeach()
