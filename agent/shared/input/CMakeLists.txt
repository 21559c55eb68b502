find_package(PkgConfig REQUIRED)
pkg_check_modules(zip REQUIRED IMPORTED_TARGET libzip)
pkg_check_modules(expat REQUIRED IMPORTED_TARGET expat)

saddlenet_module(input
  PUBLIC saddlenet_model
  PRIVATE fmt::fmt nlohmann_json::nlohmann_json PkgConfig::zip PkgConfig::expat)
