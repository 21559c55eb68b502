find_package(CLI11 REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS *.cpp)
if(NOT TARGET saddlenet_seeding OR NOT TARGET saddlenet_problem)
  list(FILTER sources EXCLUDE REGEX "/(check_command|simulate_command|solving|solve_flags)\\.cpp$")
endif()
if(NOT TARGET saddlenet_seeding OR NOT TARGET saddlenet_problem OR NOT TARGET saddlenet_serve)
  list(FILTER sources EXCLUDE REGEX "/(run_command|coordinate_command|serving)\\.cpp$")
endif()

# Every NAME_command.cpp is a subcommand. --help lists these first, then any others.
set(commands run simulate coordinate check example import watch report compose keygen)
foreach(source ${sources})
  if(source MATCHES "/([a-z]+)_command\\.cpp$")
    list(APPEND commands ${CMAKE_MATCH_1})
  endif()
endforeach()
list(REMOVE_DUPLICATES commands)
foreach(command ${commands})
  if("${CMAKE_CURRENT_SOURCE_DIR}/${command}_command.cpp" IN_LIST sources)
    string(APPEND declarations "std::unique_ptr<Command> make_${command}_command();\n")
    string(APPEND registrations "  commands.emplace_back(\"${command}\", make_${command}_command());\n")
  endif()
endforeach()
configure_file(commands.hpp.in commands.hpp @ONLY)

add_executable(saddlenet ${sources})
target_include_directories(saddlenet PRIVATE ${PROJECT_SOURCE_DIR} ${CMAKE_CURRENT_BINARY_DIR})
target_link_libraries(saddlenet PRIVATE CLI11::CLI11 fmt::fmt saddlenet_result)
foreach(room proto model input network problem import seeding run simulator serve telemetry deploy)
  if(TARGET saddlenet_${room})
    target_link_libraries(saddlenet PRIVATE saddlenet_${room})
  endif()
endforeach()
# Optimising the argument parser costs far more time than it saves.
set_source_files_properties(main.cpp PROPERTIES
  COMPILE_DEFINITIONS SADDLENET_VERSION="${PROJECT_VERSION}"
  COMPILE_OPTIONS -O0
  SKIP_UNITY_BUILD_INCLUSION ON)
