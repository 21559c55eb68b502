// Where the search stands. All but the agent's own part of the plan is the same at every agent, since each
// draws the same conclusions from the same sums.
#pragma once

#include <algorithm>
#include <cmath>
#include <optional>

#include "agent/network/search/survey.hpp"

namespace saddlenet::search {

struct Board {
  double gap = 0;  ///< These two are the user's.
  double tolerance = 0;
  Survey survey;
  Numbers price_scales;  ///< By row.
  /// The best so far. Its point has all of the agent's columns.
  std::optional<JointAnswer> plan;
  double bound = -HUGE_VAL;
  Numbers hull_prices;
  double hull_bound = -HUGE_VAL;  ///< What those gave.
  bool is_warm = false;  ///< An earlier result has given a plan, and replies that are spread already.
  std::int64_t nodes = 0;
  double work_limit = HUGE_VAL;  ///< Once there is a plan.

  [[nodiscard]] double cost_unit() const {
    return survey.cost_scale > 0 ? std::min(survey.cost_scale, 1.0) : 1;
  }
  /// What the tolerance of a joint solve leaves open of such a cost.
  [[nodiscard]] double blur(double cost) const { return 2 * tolerance * (cost_unit() + std::abs(cost)); }
  /// By how much a plan of this cost may lie above its bound. Beside a cost of 0, no ratio can be proved.
  [[nodiscard]] double allowance(double cost) const {
    constexpr double kNearZero = 100;
    const double size = std::abs(cost);
    return size < kNearZero * tolerance * cost_unit() ? blur(cost) : std::max(gap, 2 * tolerance) * size;
  }
  /// Whether nothing with this bound is worth looking for.
  [[nodiscard]] bool rules_out(double least) const {
    return least == HUGE_VAL ||
           (plan && plan->objective - survey.raised(least) <= allowance(plan->objective));
  }
  void raise_bound(double least) { bound = std::max(bound, survey.raised(least)); }

  void archive(Archive& archive) {
    archive(survey, price_scales, plan, bound, hull_prices, hull_bound, is_warm, nodes, work_limit);
  }
};

}  // namespace saddlenet::search
