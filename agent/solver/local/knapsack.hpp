// A first point for the working-set method, which from 0 would take three steps for each column that it
// fills. Where the columns' own optima break only one row, the problem is a continuous quadratic knapsack,
// whose answer follows from that row's multiplier (Helgason, Kennington and Lall, Math. Program. 18, 1980).
#pragma once

#include <span>

#include "agent/solver/local/link_terms.hpp"
#include "agent/solver/local/polytope.hpp"

namespace saddlenet {

/// Near the answer of such a problem, and empty for any other. Every link must have a penalty.
conic::PrimalDual knapsack_start(const Polytope& polytope, std::span<const LinkTerms> terms);

}  // namespace saddlenet
