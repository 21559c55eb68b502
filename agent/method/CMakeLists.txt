# Each subfolder is one method, and a module of its own.
file(GLOB sources CONFIGURE_DEPENDS */*.cpp)
list(TRANSFORM sources REPLACE "^.*/([^/]+)/[^/]+$" "\\1" OUTPUT_VARIABLE methods)
list(REMOVE_DUPLICATES methods)
foreach(method ${methods})
  saddlenet_module(${method} FOLDER ${CMAKE_CURRENT_SOURCE_DIR}/${method}
    PUBLIC saddlenet_iteration PRIVATE saddlenet_averaging fmt::fmt)
endforeach()
saddlenet_vectorise(splitting)

list(TRANSFORM methods PREPEND saddlenet_)
saddlenet_module(method FLAT PUBLIC saddlenet_common PRIVATE saddlenet_termination saddlenet_search ${methods} fmt::fmt)
saddlenet_vectorise(method)
