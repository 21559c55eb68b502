// Semismooth Newton steps on the dual of a Polytope, with exact line searches. The cost is separable, so each
// column follows from the rows' multipliers in closed form, and any number of bounds and links change in one
// step. With one row that is the breakpoint search of a continuous knapsack. Rows join when they are broken
// and leave when their multipliers reach 0, as in Goldfarb and Idnani's dual method.
//
// Columns at their bounds cut the active rows into components. Each takes its own steps, and rests once it is
// solved, so the work on a long horizon grows only with its length. The method needs no point to start from.
// It pronounces no verdict, and gives up where it does not settle.
#pragma once

#include <span>

#include "agent/solver/local/link_terms.hpp"
#include "agent/solver/local/polytope.hpp"

namespace saddlenet {

struct DualNewtonResult {
  bool settled = false;  ///< Each optimality condition holds to the rounding of its own terms.
  int passes = 0;        ///< Its work, in passes over the whole problem.
};

/// `point` is of the conic problem, and may be empty. It changes only if the method settles.
DualNewtonResult settle_by_dual_newton(const Polytope& polytope, std::span<const LinkTerms> terms,
                                       conic::PrimalDual& point);

}  // namespace saddlenet
