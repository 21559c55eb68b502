find_package(Protobuf REQUIRED)
find_library(ZMQ_LIBRARY zmq REQUIRED)
find_path(CPPZMQ_INCLUDE_DIR zmq.hpp REQUIRED)
find_path(ASIO_INCLUDE_DIR asio/io_context.hpp REQUIRED)

file(GLOB schemas CONFIGURE_DEPENDS *.proto)
set(generated_dir ${PROJECT_BINARY_DIR}/generated)
foreach(schema ${schemas})
  cmake_path(GET schema STEM stem)
  list(APPEND generated ${generated_dir}/proto/${stem}.pb.cc ${generated_dir}/proto/${stem}.pb.h)
endforeach()
file(MAKE_DIRECTORY ${generated_dir})
add_custom_command(OUTPUT ${generated}
  COMMAND protobuf::protoc --proto_path=${PROJECT_SOURCE_DIR} --cpp_out=${generated_dir} ${schemas}
  DEPENDS ${schemas})

add_library(saddlenet_schemas STATIC ${generated})
target_include_directories(saddlenet_schemas SYSTEM PUBLIC $<BUILD_INTERFACE:${generated_dir}>)
target_link_libraries(saddlenet_schemas PUBLIC protobuf::libprotobuf-lite)
target_compile_options(saddlenet_schemas PRIVATE -w)
set_target_properties(saddlenet_schemas PROPERTIES EXPORT_COMPILE_COMMANDS OFF)

saddlenet_module(proto PUBLIC saddlenet_schemas PRIVATE ${ZMQ_LIBRARY} fmt::fmt Threads::Threads)
target_include_directories(saddlenet_proto SYSTEM PRIVATE ${CPPZMQ_INCLUDE_DIR} ${ASIO_INCLUDE_DIR})
