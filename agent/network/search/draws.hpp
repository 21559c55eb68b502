#pragma once

#include <cstdint>

#include "agent/shared/common/archive.hpp"

namespace saddlenet::search {

/// Seeded numbers in [0, 1), by SplitMix64 (Steele, Lea and Flood, 2014).
class Draws {
 public:
  Draws() = default;
  explicit Draws(std::uint64_t seed) : state_(mix(seed)) {}

  double next() { return unit(mix(state_ += kGamma)); }
  /// The one at that place of the stream, which stays where it is.
  [[nodiscard]] double at(std::uint64_t place) const { return unit(mix(state_ + (place + 1) * kGamma)); }
  Draws split() { return Draws(state_ += kGamma); }

  void archive(Archive& archive) { archive(state_); }

 private:
  static constexpr std::uint64_t kGamma = 0x9e3779b97f4a7c15;

  static std::uint64_t mix(std::uint64_t bits) {
    bits = (bits ^ (bits >> 30U)) * 0xbf58476d1ce4e5b9;
    bits = (bits ^ (bits >> 27U)) * 0x94d049bb133111eb;
    return bits ^ (bits >> 31U);
  }
  static double unit(std::uint64_t bits) { return static_cast<double>(bits >> 11U) * 0x1p-53; }

  std::uint64_t state_ = 0;
};

}  // namespace saddlenet::search
