find_package(PkgConfig REQUIRED)
pkg_check_modules(httplib REQUIRED IMPORTED_TARGET cpp-httplib)
# Its CMake package would also demand the web server that only its "pull" part uses.
pkg_check_modules(prometheus REQUIRED IMPORTED_TARGET prometheus-cpp-core)
find_file(SADDLENET_CHART_JS chart.min.js PATHS /usr/share/javascript/chart.js REQUIRED
  DOC "Chart.js 3, from the package libjs-chart.js")

saddlenet_module(telemetry
  PUBLIC saddlenet_run
  PRIVATE saddlenet_method PkgConfig::httplib PkgConfig::prometheus nlohmann_json::nlohmann_json Threads::Threads)

file(GLOB assets CONFIGURE_DEPENDS web/*)
list(APPEND assets ${SADDLENET_CHART_JS})
set(assets_header ${CMAKE_CURRENT_BINARY_DIR}/generated/web_assets.hpp)
add_custom_command(OUTPUT ${assets_header}
  COMMAND ${CMAKE_COMMAND} "-DFILES=${assets}" -DOUTPUT=${assets_header} -P ${CMAKE_CURRENT_SOURCE_DIR}/embed.cmake
  DEPENDS ${assets} embed.cmake
  COMMENT "Embedding the dashboard's page"
  VERBATIM)
target_sources(saddlenet_telemetry PRIVATE ${assets_header})
target_include_directories(saddlenet_telemetry SYSTEM PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/generated)
# On its own, so that a change to the page recompiles little.
set_source_files_properties(page.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
