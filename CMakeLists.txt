cmake_minimum_required(VERSION 3.25)
project(saddlenet VERSION 0.1.0 DESCRIPTION "Decentralised convex optimisation over ZeroMQ" LANGUAGES CXX)

option(SADDLENET_TESTS "Build the tests" ON)
option(SADDLENET_WERROR "Treat warnings as errors" OFF)
# Eigen, Asio and the JSON library take longer to parse than our own files do.
option(CMAKE_UNITY_BUILD "Compile each module as one translation unit" ON)
set(CMAKE_UNITY_BUILD_BATCH_SIZE 0)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_FLAGS_RELEASE "-O2 -DNDEBUG")
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
# The agent's modules also go into the shared library, which exports only its public header.
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)

# Fused multiply-adds would make results depend on the processor.
add_compile_options(-ffp-contract=off -fno-math-errno -Wall -Wextra -Wpedantic -Wshadow -Wno-missing-field-initializers)
if(SADDLENET_WERROR)
  add_compile_options(-Werror)
endif()

include(GNUInstallDirs)
find_package(Threads REQUIRED)
find_package(fmt REQUIRED)
find_package(Eigen3 REQUIRED NO_MODULE)
find_package(nlohmann_json REQUIRED)

# Notes that the target is built from the folder, for the check of includes in `./dev lint`.
function(saddlenet_note_module target folder)
  cmake_path(RELATIVE_PATH folder BASE_DIRECTORY ${PROJECT_SOURCE_DIR})
  get_target_property(links ${target} LINK_LIBRARIES)
  get_target_property(offered ${target} INTERFACE_LINK_LIBRARIES)
  set_property(GLOBAL APPEND_STRING PROPERTY saddlenet_modules "${folder}|${target}|${links}|${offered}\n")
endfunction()

# A module is one folder built as the library saddlenet_<name>. FOLDER defaults to the caller's. Its subfolders
# belong to it, unless it is FLAT. All other arguments are links.
function(saddlenet_module name)
  cmake_parse_arguments(module FLAT FOLDER "" ${ARGN})
  if(NOT module_FOLDER)
    set(module_FOLDER ${CMAKE_CURRENT_SOURCE_DIR})
  endif()
  if(module_FLAT)
    file(GLOB sources CONFIGURE_DEPENDS ${module_FOLDER}/*.cpp)
  else()
    file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${module_FOLDER}/*.cpp)
  endif()
  list(FILTER sources EXCLUDE REGEX "/main\\.cpp$")
  add_library(saddlenet_${name} STATIC ${sources})
  target_include_directories(saddlenet_${name} PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}>)
  target_link_libraries(saddlenet_${name} ${module_UNPARSED_ARGUMENTS})
  saddlenet_note_module(saddlenet_${name} ${module_FOLDER})
endfunction()

# For the modules whose loops run for every agent. No sum is reordered, so the bits stay the same.
function(saddlenet_vectorise name)
  target_compile_options(saddlenet_${name} PRIVATE $<$<CONFIG:Release>:-O3>)
endfunction()

# Each module links only to modules before it.
foreach(module
    proto
    agent/base/numeric
    agent/base/threads
    agent/solver/conic
    agent/model
    agent/shared/input
    agent/solver/local
    agent/solver/integer
    agent/shared/common
    agent/network/collective
    agent/solver/subproblem
    agent/network/iteration
    agent/network/termination
    agent/network/averaging
    agent/network/search
    agent/method
    agent/shared/result
    agent/network/rounds
    agent/shared/io
    agent/daemon
    agent/library
    coordinator/network
    coordinator/problem
    coordinator/import
    coordinator/seeding
    coordinator/run
    coordinator/cycle
    coordinator/simulator
    coordinator/serve
    coordinator/telemetry
    coordinator/deploy
    coordinator/cli)
  add_subdirectory(${module})
endforeach()

add_custom_target(programs DEPENDS saddlenet saddlenet-agent saddlenet_library)
include(docker/package.cmake)

if(SADDLENET_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()

# Left alone unless it changes, since tests and linters may be reading it.
get_property(modules GLOBAL PROPERTY saddlenet_modules)
file(CONFIGURE OUTPUT modules.txt CONTENT "${modules}" @ONLY)
