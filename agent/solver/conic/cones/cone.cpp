#include "agent/solver/conic/cones/cone.hpp"

#include <algorithm>
#include <array>
#include <cmath>

namespace saddlenet::conic {

const Cone& cone_of(const ConeBlock& block) {
  // In the order of ConeKind.
  static const std::array kCones{&zero_cone(),        &nonnegative_cone(), &second_order_cone(),
                                 &exponential_cone(), &power_cone(),       &semidefinite_cone()};
  return *kCones.at(static_cast<std::size_t>(block.kind));
}

void deactivate(Rows s, Rows z, const ConeScaling& scaling) {
  for (const Rows zeros : {s, z, scaling.terms}) {
    std::ranges::fill(zeros, 0.0);
  }
  std::ranges::fill(scaling.diagonal, HUGE_VAL);
  std::ranges::fill(scaling.pivots, 1.0);
}

}  // namespace saddlenet::conic
