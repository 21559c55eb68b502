// Where the least cost is not attained, as with 1 / x, a variable runs off and the multipliers of its rows
// fade. What is left of their slopes would count a long way. Any multipliers in the dual cones give a true
// bound, and 0 for those gives a close one.
#pragma once

#include "agent/solver/conic/parties.hpp"
#include "agent/solver/conic/problem.hpp"
#include "agent/solver/conic/task.hpp"

namespace saddlenet::conic {

/// Sets to 0 the multipliers of each column whose slopes are all worth less than `cost` over its own size.
Task<> drop_faded_multipliers(const Problem& problem, double cost, PrimalDual& point, Parties& parties);

}  // namespace saddlenet::conic
