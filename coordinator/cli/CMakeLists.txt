find_package(CLI11 REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_executable(saddlenet ${sources})
set(modules io method import seeding simulator serve telemetry deploy)
list(TRANSFORM modules PREPEND saddlenet_)
target_link_libraries(saddlenet PRIVATE ${modules} CLI11::CLI11)
saddlenet_note_module(saddlenet ${CMAKE_CURRENT_SOURCE_DIR})

# Optimising the argument parser costs far more time than it saves.
set_source_files_properties(main.cpp PROPERTIES
  COMPILE_DEFINITIONS SADDLENET_VERSION="${PROJECT_VERSION}"
  COMPILE_OPTIONS -O1
  SKIP_UNITY_BUILD_INCLUSION ON)
