// Interval arithmetic: where an expression lies while the variables keep to their sets.
#pragma once

#include <algorithm>
#include <cmath>
#include <span>
#include <vector>

#include "agent/model/model.hpp"

namespace saddlenet {

struct Interval {
  double low = -HUGE_VAL;
  double high = HUGE_VAL;

  /// The largest and the smallest size of a number in it.
  [[nodiscard]] double largest() const { return std::max(std::abs(low), std::abs(high)); }
  [[nodiscard]] double smallest() const { return std::max({low, -high, 0.0}); }
};

/// An end that is 0 but for rounding, as in 0.3 - 0.1 * 3, is given as 0.
Interval interval_of(const Form& form, std::span<const Interval> columns);
Interval interval_of(const Node& node, std::span<const Interval> columns);
Interval interval_of(const Model& model, const Variable& variable, int column);

/// Of the variables, and then of the nodes.
std::vector<Interval> column_intervals(const Model& model);

/// A bound on the size of the node's slope in any one argument.
double steepness_of(const Node& node, std::span<const Interval> columns);

}  // namespace saddlenet
