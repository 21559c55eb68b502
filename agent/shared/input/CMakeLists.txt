find_package(PkgConfig REQUIRED)
pkg_check_modules(zip REQUIRED IMPORTED_TARGET libzip)
pkg_check_modules(expat REQUIRED IMPORTED_TARGET expat)
pkg_check_modules(utf8proc REQUIRED IMPORTED_TARGET libutf8proc)

saddlenet_module(input
  PUBLIC saddlenet_model
  PRIVATE fmt::fmt nlohmann_json::nlohmann_json PkgConfig::zip PkgConfig::expat PkgConfig::utf8proc)
