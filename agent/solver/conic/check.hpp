// The checks behind every verdict. They are pure functions of the data as the user gave it, and share no
// scaling or state with any solver. Whatever finds a point or a ray, only these can vouch for it.
//
// Parties that hold parts of a problem make each check together, in one sweep.
#pragma once

#include <span>
#include <vector>

#include "agent/solver/conic/parties.hpp"
#include "agent/solver/conic/problem.hpp"
#include "agent/solver/conic/task.hpp"

namespace saddlenet::conic {

/// A sum that cancels to this share of its terms counts as 0. So a verdict is exact for some data that
/// agrees with the user's to about twelve digits.
inline constexpr double kCancellation = 1e-12;
/// A slope that is left over is followed to the variable's bound, or to this many times 1 + its size.
inline constexpr double kHorizon = 1e6;

struct OptimalityError {
  double violation = 0;  ///< Of the worst row, relative to its terms.
  /// How far the objective can be from the least: the complementarity, each violation at its multiplier's
  /// price, and what each leftover slope could gain (Jansson, "Rigorous lower and upper bounds in linear
  /// programming").
  double gap = 0;
  double objective = 0;  ///< Of both players' own costs together.
  double cost_size = 0;  ///< What the gap should be small against. A constant term never adds to it.

  /// The worse of the two relative errors; infinite if a number is not finite.
  [[nodiscard]] double relative() const;
};

OptimalityError check_optimality(const Problem& problem, const PrimalDual& point);
Task<OptimalityError> check_optimality(const Problem& problem, const PrimalDual& point, Parties& parties);

/// The gap counts a slope that may be rounding only over the variable's own size. This is what such slopes
/// could gain out to the horizon, where the multipliers graze a cone (see grazing.hpp), and otherwise 0. A
/// lower bound that is to prove infeasibility must allow for it.
double gap_behind_rounding(const Problem& problem, const PrimalDual& point);

/// Whether z is a Farkas certificate: a weighted sum of the constraints that no point meets, by a margin
/// that rounding in the data cannot explain. Weights on the variables' bounds are chosen here.
bool proves_infeasible(const Problem& problem, std::span<const double> z);
/// The same, even if the right sides and the bounds give way by a further share of their size.
Task<bool> proves_infeasible(const Problem& problem, std::span<const double> z, Parties& parties,
                             double share = 0);

/// Data is rounded, so constraints that should agree may miss each other in a late digit, as thirds typed as
/// 0.333333333 miss 1. A certificate proves that, but users expect an answer. This sets `b` to right sides
/// that x meets, for the iteration to work on. False if a row would move by over this share, or none at all.
Task<bool> ease_to_fit(double share, const Problem& problem, std::span<const double> x, Parties& parties,
                       std::vector<double>& b);

/// Whether the cost falls at a steady rate along the ray, and no constraint ever stops it. With a feasible
/// point, that proves the problem unbounded.
bool is_improving_ray(const Problem& problem, std::span<const double> ray);
Task<bool> is_improving_ray(const Problem& problem, std::span<const double> ray, Parties& parties);

}  // namespace saddlenet::conic
