#pragma once

#include <cstddef>

namespace saddlenet {

/// Asks for the start of each vector at once. Among thousands of agents in a process, one's data has always
/// left the cache by its next turn, and fetching its many small vectors one after another takes longer than
/// its sums.
template <class... Vectors>
void prefetch(const Vectors&... vectors) {
  constexpr std::size_t kLine = 64;
  constexpr std::size_t kMostBytes = 16 * kLine;
  const auto fetch = [](const void* data, std::size_t bytes) {
    for (std::size_t offset = 0; offset < bytes && offset < kMostBytes; offset += kLine) {
      __builtin_prefetch(static_cast<const char*>(data) + offset);
    }
  };
  (fetch(vectors.data(), vectors.size() * sizeof(vectors[0])), ...);
}

}  // namespace saddlenet
