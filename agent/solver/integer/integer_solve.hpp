// An agent's own problem, in which some variables are whole numbers.
#pragma once

#include <cmath>
#include <cstdint>
#include <span>
#include <vector>

#include "agent/model/model.hpp"

namespace saddlenet {

struct IntegerEffort {
  std::int64_t nodes = 2000;   ///< Of branch and bound, over all outer approximations.
  double relative_gap = 1e-6;  ///< It may stop once cost - bound is within either.
  double absolute_gap = 0;
};

struct IntegerReply {
  /// Empty if it found none. Else a value for each variable column: exactly whole where asked, within the
  /// bounds, and checked against the model.
  std::vector<double> point;
  /// No point costs less, even if the solve was cut short. +HUGE_VAL if there is no point at all.
  double bound = -HUGE_VAL;
  bool unbounded = false;  ///< The relaxation has an improving ray. The point is then any that is feasible.
  std::int64_t work = 0;   ///< In simplex iterations, or what takes about as long.
};

/// Minimises the objective of a model with no `max` variables. The `whole` columns rise, and may be none.
/// `known` are earlier points, feasible or not, which can shorten the solve. It keeps no state, so the same
/// arguments give the same bits on any thread. Throws Cancelled.
IntegerReply solve_integer(const Model& model, std::span<const int> whole,
                           std::span<const std::vector<double>> known, const IntegerEffort& effort);

}  // namespace saddlenet
