find_package(CLI11 REQUIRED)

saddlenet_module(daemon
  PUBLIC saddlenet_io saddlenet_rounds saddlenet_threads saddlenet_result
  PRIVATE saddlenet_input CLI11::CLI11 Threads::Threads)
# The argument parser is slow to compile, and runs once.
set_source_files_properties(flags.cpp PROPERTIES
  COMPILE_DEFINITIONS SADDLENET_VERSION="${PROJECT_VERSION}"
  COMPILE_OPTIONS -O1
  SKIP_UNITY_BUILD_INCLUSION ON)

add_executable(saddlenet-agent main.cpp)
target_link_libraries(saddlenet-agent PRIVATE saddlenet_daemon)
