// Iterative refinement by flexible GMRES (Saad; Arioli, Duff, Gratton and Pralet, "A note on GMRES
// preconditioned by a perturbed LDL' decomposition with static pivoting"). Plain refinement stalls on the
// few directions in which the regularisation outweighs the matrix; a Krylov method removes one a step.
#pragma once

#include <span>
#include <vector>

namespace saddlenet::conic {

class LinearMap {
 public:
  virtual ~LinearMap() = default;

  virtual void apply(std::span<const double> vector, std::span<double> image) = 0;
  virtual void apply_approximate_inverse(std::span<double> vector) = 0;
  /// The inner product in which residuals are measured.
  virtual double inner(std::span<const double> left, std::span<const double> right) = 0;
};

class Refinement {
 public:
  /// Stops once the residual's norm is within `goal`, or after `most_steps` corrections.
  void solve(LinearMap& map, std::span<const double> right_side, double goal, int most_steps,
             std::vector<double>& solution);

 private:
  std::vector<std::vector<double>> basis_;
  std::vector<std::vector<double>> directions_;
};

}  // namespace saddlenet::conic
