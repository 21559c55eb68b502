#include <cstddef>
#include <cstdint>

#include "tests/fuzz/message_target.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  saddlenet::fuzz::try_message({reinterpret_cast<const char*>(data), size});
  return 0;
}
