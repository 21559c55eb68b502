#pragma once

#include <cmath>

namespace saddlenet {

/// Rounded toward 0 to so many bits. A magnitude is often an agent's own datum, such as a bound, and
/// others need it only roughly.
inline double coarsen(double magnitude, int bits = 4) {
  int exponent = 0;
  const double fraction = std::frexp(magnitude, &exponent);
  return std::ldexp(std::trunc(std::ldexp(fraction, bits)), exponent - bits);
}

}  // namespace saddlenet
