# What `pip install` builds: the two programs, inside the package.
cmake_minimum_required(VERSION 3.25)
project(saddlenet_wheel LANGUAGES NONE)
cmake_path(GET PROJECT_SOURCE_DIR PARENT_PATH root)

set(SADDLENET_PROGRAMS "" CACHE PATH "A folder that holds both programs already, so that none is compiled")
if(SADDLENET_PROGRAMS)
  install(PROGRAMS ${SADDLENET_PROGRAMS}/saddlenet ${SADDLENET_PROGRAMS}/saddlenet-agent
    DESTINATION saddlenet/bin COMPONENT python)
  include(notices.cmake)
  return()
endif()

# pip cannot install system packages, so name all that are missing at once.
find_program(dpkg_query dpkg-query)
if(dpkg_query)
  file(STRINGS ${root}/docker/build-packages.txt packages)
  list(REMOVE_ITEM packages cmake ninja-build)
  foreach(package ${packages})
    execute_process(COMMAND ${dpkg_query} -W "-f=\${db:Status-Status}" ${package} OUTPUT_VARIABLE state ERROR_QUIET)
    if(NOT state MATCHES "^installed")
      string(APPEND missing " ${package}")
    endif()
  endforeach()
  if(missing)
    message(WARNING "Building Saddlenet from source needs these packages:\n  sudo apt-get install${missing}")
  endif()
endif()

enable_language(CXX)
set(SADDLENET_TESTS OFF CACHE BOOL "")
add_subdirectory(${root} programs EXCLUDE_FROM_ALL)
add_custom_target(wheel_programs ALL DEPENDS saddlenet saddlenet-agent)
install(TARGETS saddlenet saddlenet-agent DESTINATION saddlenet/bin COMPONENT python)
