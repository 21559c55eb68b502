#pragma once

#include <memory>
#include <span>
#include <vector>

#include "agent/local/lagrangian.hpp"
#include "agent/local/newton_system.hpp"

namespace saddlenet {

/// The semismooth Newton step of a Lagrangian. The factorisation is kept while the matrix stands, which
/// for linear and quadratic programs is as long as the same constraints are active.
class NewtonDirection {
 public:
  explicit NewtonDirection(const Program& program);

  /// The step from an evaluated Lagrangian; with `max_only`, the min player's unknowns stay still.
  std::span<const double> find(const Lagrangian& lagrangian, bool max_only);

 private:
  void append_union(int first_row, int end_row);
  void gather(int factor);
  /// Each returns whether it rewrote a factor.
  bool weigh_rows(const Lagrangian& lagrangian);
  bool weigh_cones(const Lagrangian& lagrangian);

  const Program& program_;
  /// The matrix is a weighted sum of their outer products: the gradient of each row but the cost, each
  /// bend's argument, and two per cone.
  SparseRows factors_;
  std::vector<double> weights_;  ///< Per factor, then the diagonal.
  std::vector<double> factored_weights_;
  bool factored_with_skew_ = false;
  bool factored_ = false;
  int gradient_iterations_ = 0;  ///< Conjugate gradients get so many before the matrix is factored.
  std::unique_ptr<NewtonSystem> system_;
  std::vector<double> scratch_;  ///< All zero between uses.
  std::vector<double> step_;
};

}  // namespace saddlenet
