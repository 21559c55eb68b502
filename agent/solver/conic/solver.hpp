// Solves one problem again and again, while its q, b and the values of its P change.
#pragma once

#include <cstdint>

#include "agent/solver/conic/attempt.hpp"
#include "agent/solver/conic/check.hpp"
#include "agent/solver/conic/direct_system.hpp"

namespace saddlenet::conic {

struct Solution {
  Verdict verdict = Verdict::kInaccurate;
  PrimalDual point;         ///< The best that was found; or the certificate in z, or the ray in x.
  double error = HUGE_VAL;  ///< OptimalityError::relative() of that best point.
  int steps = 0;
};

class Solver {
 public:
  explicit Solver(Problem problem);
  /// With no factor yet.
  Solver(const Solver& other);
  Solver& operator=(const Solver&) = delete;

  /// Only q, b, the constant and the values of P may be changed.
  [[nodiscard]] Problem& problem() { return problem_; }
  [[nodiscard]] const Problem& problem() const { return problem_; }

  /// By the interior-point method. It aims for an error of `goal`, and calls one of `tolerance` optimal.
  /// Constraints that disagree by about that much get a point, and no certificate.
  Solution solve(double goal, double tolerance);
  /// The fast path: see active_set.hpp. True if `point` is now within `tolerance`, as far as it can tell.
  bool settle(PrimalDual& point, double tolerance);

  [[nodiscard]] Equilibration& sizes() { return sizes_; }
  [[nodiscard]] DirectSystem::Factor& factor() { return system_.state(); }

 private:
  [[nodiscard]] bool is_curved() const { return problem_.is_curved(); }

  Problem problem_;
  Equilibration sizes_;
  DirectSystem system_;
  Scaling scaling_;
};

}  // namespace saddlenet::conic
