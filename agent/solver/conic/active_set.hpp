// The fast path from a point that is nearly right: semismooth Newton steps on the optimality conditions
// (Hintermueller, Ito and Kunisch, "The primal-dual active set strategy as a semismooth Newton method").
// A step stops at the first linear limit in its way, as in a primal active-set method.
//
// It settles most rounds with the factor of the round before, and polishes an interior point's answer. It
// pronounces no verdict: where it does not settle quickly, it gives up.
#pragma once

#include <cstdint>

#include "agent/solver/conic/direct_system.hpp"

namespace saddlenet::conic {

enum class Settling : std::uint8_t {
  kSettled,  ///< Each optimality condition holds to the rounding of its own terms.
  kStalled,  ///< Some hold only to the rounding of the point's largest.
  kFailed,   ///< The point is of no use.
};

/// `scaling` is scratch space. With `fine`, it works with more digits from the start.
Settling settle_active_set(const Problem& problem, const Equilibration& sizes, DirectSystem& system,
                           Scaling& scaling, int most_steps, bool fine, PrimalDual& point);

}  // namespace saddlenet::conic
