# Shared, so that a program needs none of our dependencies' headers or CMake packages.
add_library(saddlenet_library SHARED agent.cpp)
target_link_libraries(saddlenet_library PRIVATE saddlenet_daemon saddlenet_result saddlenet_subproblem)
saddlenet_note_module(saddlenet_library ${CMAKE_CURRENT_SOURCE_DIR})
target_link_options(saddlenet_library PRIVATE LINKER:--no-undefined)
target_compile_features(saddlenet_library PUBLIC cxx_std_20)
set_target_properties(saddlenet_library PROPERTIES
  OUTPUT_NAME saddlenet
  EXPORT_NAME agent
  VERSION ${PROJECT_VERSION}
  SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})

install(TARGETS saddlenet_library EXPORT saddlenet INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(FILES agent.hpp DESTINATION ${CMAKE_INSTALL_INCLUDEDIR}/saddlenet)

include(CMakePackageConfigHelpers)
set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/saddlenet)
install(EXPORT saddlenet NAMESPACE saddlenet:: FILE saddlenet-config.cmake DESTINATION ${package_folder})
write_basic_package_version_file(saddlenet-config-version.cmake COMPATIBILITY SameMinorVersion)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/saddlenet-config-version.cmake DESTINATION ${package_folder})
