#pragma once

#include <memory>
#include <span>

#include "agent/local/program.hpp"

namespace saddlenet {

/// Solves (diagonal + sum_k weight_k f_k f_k' + skew) d = r, for rows f_k of a fixed pattern.
/// A factorisation depends on its inputs alone, so keeping or redoing one never changes a result.
class NewtonSystem {
 public:
  virtual ~NewtonSystem() = default;

  /// False if the matrix is singular to working precision. `damping` inflates the diagonal by that share.
  virtual bool factor(std::span<const double> diagonal, const SparseRows& factors,
                      std::span<const double> weights, bool with_skew, double damping) = 0;
  virtual void solve(std::span<double> right_side) = 0;
  /// The multiplications that a sparse factorisation takes; 0 for a dense one.
  [[nodiscard]] virtual double sparse_work() const { return 0; }
};

/// Dense or sparse, whichever suits the pattern. The program must outlive the system.
std::unique_ptr<NewtonSystem> make_newton_system(const Program& program, const SparseRows& factors);

}  // namespace saddlenet
