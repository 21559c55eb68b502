find_path(SADDLENET_METIS_INCLUDE metis.h REQUIRED DOC "From the package libmetis-dev")
find_library(SADDLENET_METIS metis REQUIRED)

saddlenet_room(import PRIVATE saddlenet_input saddlenet_network saddlenet_result fmt::fmt ${SADDLENET_METIS})
target_include_directories(saddlenet_import SYSTEM PRIVATE ${SADDLENET_METIS_INCLUDE})

# `saddlenet example` writes these files, so they are part of the program.
set(examples ${PROJECT_SOURCE_DIR}/examples)
file(GLOB starters CONFIGURE_DEPENDS ${examples}/*.json ${examples}/*.csv ${examples}/*.m)
list(FILTER starters EXCLUDE REGEX "result[^/]*$")
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${starters})
foreach(path ${starters})
  cmake_path(GET path FILENAME name)
  file(READ ${path} text)
  string(APPEND starter_files "{\"${name}\", R\"embedded(${text})embedded\"},\n")
endforeach()
configure_file(starter_files.inc.in generated/starter_files.inc @ONLY)
target_include_directories(saddlenet_import SYSTEM PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/generated)
