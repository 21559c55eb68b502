#pragma once

#include <vector>

namespace saddlenet {

/// What a method adds to an agent's model for one solve. Each player then minimises
///
///     cost + sum over rows of (price g + stiffness / 2 cut(g + shift)^2)
///          + sum over variables of (slope x + pull / 2 (x - target)^2)
///
/// where g is a contribution (negated for `>=`) and cut is the positive part on inequality rows. The max
/// player's cost is the negated objective. A row has a price or a stiffness, not both.
struct LocalTerms {
  bool with_cost = true;
  bool with_products = true;  ///< Only together with the cost.
  /// Lets exp, log and sqrt in the agent's own constraints be gentler than they are at their steep ends.
  /// That is easier to solve, and its minimum is still a lower bound.
  bool relaxed = false;
  std::vector<double> price;  ///< Per contribution row, in the model's order.
  std::vector<double> stiffness;
  std::vector<double> shift;
  std::vector<double> slope;  ///< Per variable column.
  std::vector<double> pull;
  std::vector<double> target;
  std::vector<double> lower;  ///< Per variable column; they start as the model's bounds.
  std::vector<double> upper;
};

}  // namespace saddlenet
