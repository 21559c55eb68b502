// Iterative refinement by flexible GMRES (Saad; Arioli, Duff, Gratton and Pralet, "A note on GMRES
// preconditioned by a perturbed LDL' decomposition with static pivoting"). Plain refinement stalls on the
// few directions in which the regularisation outweighs the matrix; a Krylov method removes one a step.
#pragma once

#include <span>
#include <vector>

#include "agent/solver/conic/parties.hpp"
#include "agent/solver/conic/task.hpp"

namespace saddlenet::conic {

/// It maps copied vectors to partial ones.
class LinearMap {
 public:
  virtual ~LinearMap() = default;

  virtual void apply(std::span<const double> vector, std::span<double> image) = 0;
  /// The approximate inverse takes a sweep: the first adds it to one, and the second follows that sweep.
  virtual void begin_inverse(std::span<double> vector, Sweep& sweep) = 0;
  virtual void end_inverse(std::span<double> vector) = 0;
  /// This party's share of the inner product in which assembled residuals are measured.
  virtual double inner(std::span<const double> left, std::span<const double> right) = 0;
  /// Adds to the sweep whatever is wanted of this solution, should it be the last.
  virtual void use(std::span<const double> solution, Sweep& sweep) = 0;
};

class Refinement {
 public:
  /// Improves `solution` until the residual's norm is within `goal`, by at most `most_steps` corrections. It
  /// takes one sweep, and two for each correction. Returns whether it saw the goal met.
  Task<bool> refine(Parties& parties, LinearMap& map, std::span<const double> right_side, double goal,
                    int most_steps, std::span<double> solution);

 private:
  struct Projection {
    double length = 0;  ///< Of the image once it is orthogonal to the earlier ones.
    double length_before = 0;
    double with_residual = 0;
  };

  Task<Projection> orthogonalise(Parties& parties, LinearMap& map, int step);

  std::vector<double> residual_;
  std::vector<std::vector<double>> images_;
  std::vector<std::vector<double>> directions_;
};

}  // namespace saddlenet::conic
