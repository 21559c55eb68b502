#pragma once

#include <cstddef>
#include <cstdint>

namespace saddlenet {

/// The tunables of `subgradient` and `dual_decomposition`, other than the user's options.
struct AveragingSettings {
  // Measurements. Each costs a local solve, so they thin out, but stay close enough to answer an interrupt.
  std::int64_t rounds_per_spacing = 12;  ///< The spacing grows by 1 in this many rounds,
  std::int64_t widest_spacing = 250;     ///< up to this.

  // Adaptive rates.
  /// Shares of the ideal rates. Prices disagree in proportion to theirs, and that is what takes longest to
  /// come within tolerance.
  double variable_rate_share = 0.7;
  double price_rate_share = 0.16;
  /// The first distance, as a share of one that would change the cost by its size. Too short a guess costs a
  /// few reductions; one too long would slow the whole run.
  double first_distance = 3e-2;
  /// Copies that spread over this share of the distance halve the rate.
  double safe_spread = 0.2;

  /// A run has diverged once its state has grown tenfold so many times, and twice more for each digit of its
  /// rounds, which allows for a drift. The running mean could not recover.
  int most_tenfold_growths = 10;

  // The Slater point.
  /// How far, in multiples of their size, variables without bounds may go: at first, and at most.
  double first_reach = 1;
  double last_reach = 1e7;
  /// Room or violation below this share of a row's size cannot be told from rounding.
  double least_room = 1e-7;
  /// A smaller weight is what the solver leaves of 0.
  double least_weight = 1e-8;

  // Its margin.
  /// The agents' estimates must come to this share of each other.
  double margin_agreement = 0.95;
  /// Averaging on a long path can take N^2 exchanges. After this many snapshots their exact sum serves.
  int most_snapshots = 100;
};

inline constexpr AveragingSettings kAveraging;

}  // namespace saddlenet
