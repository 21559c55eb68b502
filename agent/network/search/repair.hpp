// Makes a plan of a point that nearly is one. All agents fix the nearest integers. While a row is then
// overrun, they bid to take that up, and the best bidder changes its integers.
#pragma once

#include "agent/network/search/relaxations.hpp"

namespace saddlenet::search {

/// To stay near the target's rows, at that multiple of the typical prices.
Aim aim_at(const Reply& target, const Numbers& prices, double multiple, const Parts& parts);

/// It gives up once it cannot beat the plan.
Task<> repair(const Parts& parts, const Relaxed& at, Draws& draws);

}  // namespace saddlenet::search
