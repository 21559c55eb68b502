#include <cstddef>
#include <cstdint>

#include "tests/fuzz/message_target.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  saddlenet::fuzz::try_message({reinterpret_cast<const char*>(data), size});
  return 0;
}

extern "C" std::size_t LLVMFuzzerMutate(std::uint8_t* data, std::size_t size, std::size_t most);

/// Needs no corpus: an input too short to be a message is replaced by a real one. Give -max_len=32768.
extern "C" std::size_t LLVMFuzzerCustomMutator(std::uint8_t* data, std::size_t size, std::size_t most,
                                               unsigned seed) {
  static const std::vector<std::string> samples = saddlenet::fuzz::sample_messages();
  if (size < 16) {
    return samples[seed % samples.size()].copy(reinterpret_cast<char*>(data), most);
  }
  if (seed % 2 == 0) {
    char* bytes = reinterpret_cast<char*>(data);
    return saddlenet::fuzz::with_another_count({bytes, size}, seed).copy(bytes, most);
  }
  return LLVMFuzzerMutate(data, size, most);
}
