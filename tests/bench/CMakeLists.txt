find_package(cppzmq REQUIRED)

add_executable(zeromq_floor EXCLUDE_FROM_ALL zeromq_floor.cpp)
set_target_properties(zeromq_floor PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests/bin)
target_link_libraries(zeromq_floor PRIVATE cppzmq)
