find_package(doctest REQUIRED)

add_library(doctest_main OBJECT unit/main.cpp)
target_link_libraries(doctest_main PUBLIC doctest::doctest)
target_compile_options(doctest_main PRIVATE -O0)
set_target_properties(doctest_main PROPERTIES EXPORT_COMPILE_COMMANDS OFF)

# The suites that exercise the agent's core, which `./dev sanitize` builds and runs.
set(core_suites numeric conic model local integer collective termination splitting interior method rounds simulator)
add_custom_target(core_tests)

# One test program, test_<name>, from the folder that calls this.
function(saddlenet_unit_test name)
  file(GLOB sources CONFIGURE_DEPENDS *.cpp)
  add_executable(test_${name} ${sources})
  set_target_properties(test_${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests/bin)
  target_link_libraries(test_${name} PRIVATE doctest_main ${ARGN})
  saddlenet_note_module(test_${name} ${CMAKE_CURRENT_SOURCE_DIR})
  target_compile_definitions(test_${name} PRIVATE SADDLENET_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
  # Optimising doctest's macros costs more time than it saves.
  target_compile_options(test_${name} PRIVATE -O0)
  add_test(NAME ${name} COMMAND test_${name})
  set_tests_properties(${name} PROPERTIES TIMEOUT 600)
  if(name IN_LIST core_suites)
    add_dependencies(core_tests test_${name})
    set_tests_properties(${name} PROPERTIES LABELS core)
  endif()
endfunction()

file(GLOB suites CONFIGURE_DEPENDS unit/*/CMakeLists.txt)
foreach(suite ${suites})
  cmake_path(GET suite PARENT_PATH folder)
  add_subdirectory(${folder})
endforeach()

add_subdirectory(bench)
if(CMAKE_CXX_FLAGS MATCHES "fuzzer-no-link")
  add_subdirectory(fuzz)
endif()
