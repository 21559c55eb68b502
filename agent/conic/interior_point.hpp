// Mehrotra's predictor and corrector on the homogeneous embedding with a quadratic cost (Andersen and Ye, "On
// a homogeneous algorithm for the monotone complementarity problem"; Goulart and Chen, "Clarabel").
//
// The iterate is kept at tau = 1. So it tends to a solution if there is one, and otherwise grows along a
// certificate. The iteration judges neither: see check.hpp.
#pragma once

#include <vector>

#include "agent/conic/newton_system.hpp"
#include "agent/conic/refinement.hpp"

namespace saddlenet::conic {

struct InteriorSettings {
  double regularisation = kUsualRegularisation;  ///< Relative to the metric.
  int most_refinements = 6;                      ///< Of one linear solve.
  double step_share = 0.99;                      ///< Of the way to the boundary.
  double start_size = 1;  ///< Multiplies the room that the starting point keeps from the boundary.
};

class InteriorPoint final : private LinearMap {
 public:
  /// All arguments must outlive this.
  InteriorPoint(const Problem& problem, const Equilibration& sizes, NewtonSystem& system,
                const InteriorSettings& settings);

  /// False if no step can be taken.
  bool step();

  [[nodiscard]] const PrimalDual& point() const { return point_; }
  /// The mean of s_i z_i. It falls toward a solution, and rises toward a certificate.
  [[nodiscard]] double mu() const { return mu_; }
  [[nodiscard]] Magnitudes magnitudes() const { return magnitudes_; }

 private:
  /// A Newton step, in the variables' own terms.
  struct Direction {
    std::vector<double> s;
    std::vector<double> z;
    double tau = 0;
    double kappa = 0;
  };

  void start();
  void measure();
  void factor();
  /// Aims to remove `share` of the residuals, with the right sides d_ and `d_kappa` of complementarity.
  void find_direction(double share, double d_kappa, int refinements);
  void aim(double sigma, bool second_order);
  double longest_step();
  bool is_centred_after(double length);
  double centred_step();
  void advance(double length);

  void apply(std::span<const double> vector, std::span<double> image) override;
  void apply_approximate_inverse(std::span<double> vector) override;
  double inner(std::span<const double> left, std::span<const double> right) override;
  double border_product(std::span<const double> vector);
  double total(double value);
  double largest(double value);

  const Problem& problem_;
  const Equilibration& sizes_;
  NewtonSystem& system_;
  const InteriorSettings& settings_;
  int n_;
  int m_;
  double degree_ = 0;
  bool curved_ = false;

  PrimalDual point_;
  std::vector<double> s_;
  double kappa_ = 1;
  double mu_ = 1;
  Magnitudes start_magnitudes_;
  Magnitudes magnitudes_;
  std::vector<double> residual_;  ///< Px + q + A'z, then Ax + s - b.

  Scaling scaling_;
  Metric metric_;
  std::vector<double> weights_;  ///< Of the Newton system's rows.
  std::vector<double> border_;   ///< The column of tau,
  std::vector<double> border_solution_;
  double border_pivot_ = 1;  ///< and its Schur complement.
  std::vector<double> d_;
  std::vector<double> right_side_;
  std::vector<double> solution_;
  Direction direction_;
  Refinement refinement_;
};

}  // namespace saddlenet::conic
