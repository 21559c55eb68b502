// Where no point is strictly feasible, a tiny violation can buy a finite gain that no multiplier prices: with
// labour of 1e-14 where there is none, geo_mean(labour, capital) is 100 once capital is 1e18. All residuals
// are then small. So a point is trusted only if its violations are far below every entry that it rests on.
#pragma once

#include <span>

#include "agent/model/model.hpp"
#include "agent/solver/subproblem/typical_sizes.hpp"

namespace saddlenet {

/// False where fragility_at() is always 0.
bool may_be_fragile(const Model& model);

/// 1 over the least share of its size by which an entry of a cone, or an argument at the edge of its domain,
/// is above 0, among those without which the point would be materially worse. 0 if none is near to 0.
double fragility_at(const Model& model, const TypicalSizes& sizes, std::span<const double> columns);

}  // namespace saddlenet
