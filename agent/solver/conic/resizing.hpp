// The matrix cannot tell how large a curved cone's entries are: with x near 1e3, the bound on x^5 is near
// 1e15, and both have a coefficient of 1. These sizes are for where equilibrate()'s have failed.
#pragma once

#include <span>

#include "agent/solver/conic/equilibration.hpp"

namespace saddlenet::conic {

/// From the right sides and the bounds, and on through the cones.
Equilibration sizes_by_right_sides(const Problem& problem);

/// Sizes in whose units the point, and every row's terms at it, are near 1 or below.
Equilibration sizes_at(const Problem& problem, std::span<const double> x);

}  // namespace saddlenet::conic
