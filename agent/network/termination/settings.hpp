#pragma once

#include <cstdint>

namespace saddlenet {

/// A number of rounds that grows with the delay of an all-reduce.
struct RoundBudget {
  std::int64_t rounds = 0;
  std::int64_t delays = 0;

  [[nodiscard]] constexpr std::int64_t at(std::int64_t delay) const { return rounds + delays * delay; }
};

/// The thresholds of termination, other than the user's tolerance.
struct TerminationSettings {
  // What counts as rounding.
  /// The share of a size with constants that rounding leaves unsure at six digits.
  double unsure_share = 1e-7;
  /// A row's excess below this share of its terms may be rounding.
  double row_rounding = 1e-11;
  /// A step below this share of the state is lost in rounding.
  double rest_share = 1e-12;

  // The user's problem.
  /// Violations must be below this share of the least entry that the point rests on.
  double fragile_share = 1e-2;
  /// Confirmations cost more than rounds, so they thin out after this many have failed.
  int eager_confirmations = 12;
  /// Measurements in a row at which an agent's cost may lie outside a domain.
  int undefined_measurements = 30;
  /// Before the first test for slow progress. It repeats at each doubling of the rounds.
  RoundBudget first_slow_test{50, 10};
  /// A run is `inaccurate` once it has been at rest for as long as it ran before, and this much longer;
  RoundBudget at_rest{1000, 20};
  /// or once its error has not halved in nine times as long as it ran before, and this much longer.
  RoundBudget without_progress{20'000, 500};

  // A run has stalled if two tests in a row, each after a third more rounds, find these signs.
  RoundBudget first_stall_test{10, 2};
  /// The infeasibility has kept this share. The averaging methods gain little in a third more rounds.
  double stuck_share = 0.5;
  double stuck_share_when_averaging = 0.9;
  /// And the prices have grown by this factor; or else the variables by the second.
  double price_growth = 1.2;
  double variable_growth = 2;

  // Farkas certificates.
  /// Prices of 1 leave an agent indifferent to its slacks, so the proof uses this multiple of them.
  double price_discount = 0.9;
  /// The lower bound must exceed this share of the terms that made it.
  double proof_noise = 1e-10;
  /// The proof stands whatever follows, and the least shortfall is worth only this much longer.
  RoundBudget after_proof{2000, 20};

  // Rays.
  /// A ray's rows must hold to this share of their own terms,
  double ray_slack = 1e-11;
  /// and its cost must fall by this share of the cost's terms.
  double least_fall = 1e-10;
  RoundBudget ray_search{20'000, 200};
};

inline constexpr TerminationSettings kTermination;

}  // namespace saddlenet
