#pragma once

#include <bit>
#include <cmath>
#include <cstdint>

namespace saddlenet {

/// Rounded toward 0 to so many bits. A magnitude is often an agent's own datum, such as a bound, and
/// others need it only roughly.
inline double coarsen(double magnitude, int bits = 4) {
  constexpr int kDigits = 53;
  const std::uint64_t kept = ~std::uint64_t{0} << (kDigits - bits);
  return std::isnormal(magnitude) ? std::bit_cast<double>(std::bit_cast<std::uint64_t>(magnitude) & kept)
                                  : magnitude;
}

}  // namespace saddlenet
