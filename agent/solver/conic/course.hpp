// Which attempts of the interior-point iteration follow each other, until one reaches a verdict.
#pragma once

#include <array>
#include <cstdint>
#include <optional>

namespace saddlenet::conic {

/// See equilibration.hpp for the first, and resizing.hpp for the others.
enum class Sizing : std::uint8_t { kByMatrix, kByRightSides, kAtLastPoint };

struct Attempt {
  int settings = 0;  ///< Its place among kAttempts, or their like.
  Sizing sizing = Sizing::kByMatrix;
  /// With other sizes: whether it is for a problem whose attempts so far have ended near an answer.
  bool near = false;
  bool eased = false;  ///< See ease_to_fit().
};

inline constexpr std::array<Attempt, 10> kCourse{{
    {},
    {.eased = true},
    {.sizing = Sizing::kByRightSides},
    {.sizing = Sizing::kAtLastPoint},
    {.sizing = Sizing::kAtLastPoint},
    {.settings = 1},
    {.settings = 2},
    {.sizing = Sizing::kAtLastPoint, .near = true},
    {.eased = true},
    {.settings = 1, .eased = true},
}};

/// Only a narrow certificate of infeasibility leads here.
inline constexpr int kEasedToEnd = 8;

/// Whether the first attempt's iterate is still the one to ease the right sides to. Once mu has risen
/// further, it may have run off.
inline bool is_calm(double mu, double least_mu) { return mu <= 1e4 * least_mu; }

/// The place of the attempt after one that has failed or cannot be made, given the least error so far.
inline std::optional<int> attempt_after(int place, bool curved, double least_error) {
  constexpr double kNear = 1e-4;
  while (++place != kEasedToEnd && place < std::ssize(kCourse)) {
    const Attempt& next = kCourse.at(place);
    if (next.sizing == Sizing::kByMatrix || (curved && next.near == (least_error <= kNear))) {
      return place;
    }
  }
  return std::nullopt;
}

}  // namespace saddlenet::conic
