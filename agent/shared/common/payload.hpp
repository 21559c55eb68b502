#pragma once

#include <cstdint>
#include <vector>

namespace saddlenet {

/// Agents of one revision send the same numbers and save the same state. Raise it with any change to either.
inline constexpr std::uint32_t kMethodRevision = 6;

/// What one agent sends one neighbour in one exchange. Every number is finite.
struct Payload {
  std::vector<double> state;       ///< Prices and shared variables.
  std::vector<double> reductions;  ///< Partial all-reduces going up the tree, and decisions coming down.
};

}  // namespace saddlenet
