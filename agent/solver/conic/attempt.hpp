// Watching one attempt of the interior-point iteration: when to check it, and when to give it up.
#pragma once

#include <cstdint>

#include "agent/solver/conic/interior_point.hpp"

namespace saddlenet::conic {

/// All but the last have passed their check.
enum class Verdict : std::uint8_t { kOptimal, kInfeasible, kImprovingRay, kInaccurate };

struct AttemptWatch {
  int steps = 0;
  int idle_steps = 0;
  double least_mu = HUGE_VAL;
  double marked_mu = 0;
  double marked_distance = 1;
  double marked_error = HUGE_VAL;

  /// Whether the check of optimality may pass.
  [[nodiscard]] static bool is_worth_checking(const InteriorState& at);
  /// Whether the active faces usually show.
  [[nodiscard]] static bool is_near(const InteriorState& at);
  [[nodiscard]] bool may_show_certificate(const InteriorState& at) const;
  /// Call before each step, with the least error so far. False if that step is of no use.
  bool goes_on(const InteriorState& at, double least_error);
};

struct Certificate {
  Verdict verdict = Verdict::kInaccurate;  ///< Which means that there is none.
  std::vector<double> vector;              ///< The multipliers, or the ray.
};

/// Which certificates to look for.
struct Sought {
  bool infeasibility = true;
  bool ray = true;

  /// Those whose half of the iterate has grown.
  [[nodiscard]] static Sought by_growth(const InteriorState& at);
};

/// The iterate is a certificate that has grown far, plus a part that has stayed bounded. All parties
/// must have the same `sizes` on the border, so that they drop the same entries.
Task<Certificate> find_certificate(const Problem& problem, const Equilibration& sizes,
                                   const PrimalDual& point, Parties& parties, Sought sought = {});

}  // namespace saddlenet::conic
