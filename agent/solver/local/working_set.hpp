// The primal active-set method in its range-space form (Nocedal and Wright, "Numerical Optimization", 16.5),
// for a Polytope. Bounds and links on one variable only change a diagonal, so a step factors no more than the
// few rows that are active. On a charging vehicle it takes a tenth of the time of conic/active_set.hpp, and
// needs no interior point to start from. It too pronounces no verdict, and gives up where it does not settle.
#pragma once

#include <span>

#include "agent/solver/local/link_terms.hpp"
#include "agent/solver/local/polytope.hpp"

namespace saddlenet {

struct WorkingSetResult {
  bool settled = false;  ///< Each optimality condition holds to the rounding of its own terms.
  int steps = 0;
};

/// `point` is of the conic problem, and may be empty. It changes only if the method settles.
WorkingSetResult settle_working_set(const Polytope& polytope, std::span<const LinkTerms> terms,
                                    conic::PrimalDual& point);

}  // namespace saddlenet
