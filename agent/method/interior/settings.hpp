#pragma once

#include <array>

#include "agent/solver/conic/interior_point.hpp"

namespace saddlenet {

/// The tunables of `interior`.
struct JointSettings {
  /// The first is for large problems, where to begin again costs most. The others are the local solver's.
  std::array<conic::InteriorSettings, 3> attempts{{
      {.digits = conic::Digits::kAsNeeded,
       .starts_within_limits = true,
       .regularisation = 4e-8,
       .solve_accuracy = 2e-2,
       .most_correctors = 3},
      conic::kAttempts[1],
      conic::kAttempts[2],
  }};
  /// It aims for this share of the tolerance, since variables have fewer right digits than the cost.
  double goal_share = 1e-2;
  /// An iterate is checked once its complementarity is within this many tolerances.
  double checked_gap = 10;
  /// It starts warm if an earlier solve has left the multipliers of more than this share of all rows.
  double least_warm_share = 0.75;
  /// Columns of a dense front that are eliminated before the rest of it is updated.
  int panel_width = 32;
  /// Columns of the border that are solved for together, and the cost of an operation on such a block,
  /// against one in a sparse factor.
  int block_width = 96;
  double dense_speed = 0.3;
  double bundle_speed = 0.1;  ///< The same for one in a bundle of the sparse factor.
};

inline constexpr JointSettings kJoint;

}  // namespace saddlenet
