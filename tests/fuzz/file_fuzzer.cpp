#include <cstddef>
#include <cstdint>

#include "tests/fuzz/file_target.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  saddlenet::fuzz::try_file({data, data + size});
  return 0;
}
