find_package(CLI11 REQUIRED)
find_library(SODIUM_LIBRARY sodium REQUIRED)

saddlenet_room(daemon
  PUBLIC saddlenet_proto saddlenet_schemas
  PRIVATE saddlenet_input saddlenet_method saddlenet_result saddlenet_rounds
          CLI11::CLI11 fmt::fmt Threads::Threads ${SODIUM_LIBRARY} ${ZMQ_LIBRARY})
# The argument parser is slow to compile, and runs once.
set_source_files_properties(flags.cpp PROPERTIES
  COMPILE_DEFINITIONS SADDLENET_VERSION="${PROJECT_VERSION}"
  COMPILE_OPTIONS -O0
  SKIP_UNITY_BUILD_INCLUSION ON)

add_executable(saddlenet-agent main.cpp)
target_link_libraries(saddlenet-agent PRIVATE saddlenet_daemon)
