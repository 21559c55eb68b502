#pragma once

#include <span>
#include <vector>

#include "agent/solver/conic/problem.hpp"

namespace saddlenet {

/// A guess at each column's size, in the user's units. Whole columns have 1. Each row suggests the size at
/// which a column would match its largest other term, and the median wins, so a big M or a stray 1e-17 does
/// not.
std::vector<double> guess_sizes(const conic::Problem& problem, std::span<const int> whole);

}  // namespace saddlenet
