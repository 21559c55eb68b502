// The proximal augmented Lagrangian of a Program, as a function of the unknowns z:
//
//     sum over rows of  penalty / 2 * distance(c(z) + multiplier / penalty, the row's set)^2
//         + the LocalTerms + proximal / 2 * |z - the previous point|^2
//
// Row values are updated by increments rather than recomputed. Their rounding error then acts as a fixed,
// tiny change of the data, instead of as noise multiplied by a large penalty.
#pragma once

#include <array>
#include <span>
#include <vector>

#include "agent/local/local_terms.hpp"
#include "agent/local/magnitudes.hpp"
#include "agent/local/program.hpp"
#include "agent/local/smoothing.hpp"

namespace saddlenet {

/// The derivative of the Lagrangian along a line, and its own derivative.
struct LineSlope {
  double slope = 0;
  double curvature = 0;
};

/// Everything that a step changes.
struct Position {
  std::vector<double> point;
  std::vector<double> moved;      ///< Since the previous point.
  std::vector<double> strays;     ///< Per variable: its distance from the pull's target.
  std::vector<double> above;      ///< Per row: its linear part less its upper limit.
  std::vector<double> below;      ///< Per row: its linear part less its lower limit.
  std::vector<double> arguments;  ///< Per bend.
};

/// One cone's multiplier is the nearest point of the polar cone to v = (t, u). These describe that map.
struct ConeState {
  double head = 0;    ///< The multiplier's first entry.
  double shrink = 0;  ///< Its other entries are shrink * u.
  double length = 0;  ///< |u|.
  bool on_edge = false;
};

class Lagrangian {
 public:
  /// Both must outlive this.
  Lagrangian(const Program& program, const LocalTerms& terms);

  /// Takes up the terms as they now stand, and makes the current point the previous one.
  void begin();
  void set_firmness(const Firmness& firmness, bool rescale);
  /// Brings the forces and the gradient up to date with the position.
  void evaluate();
  /// The largest entry of the gradient relative to the terms that make it up; only the max player's
  /// entries if `max_only`. Without the proximal term, it measures the solution of the problem itself.
  [[nodiscard]] double gradient_error(bool with_proximal, bool max_only = false) const;
  /// Takes the forces as the new multipliers, and returns the largest relative error of a constraint.
  double update_multipliers();
  /// Moves each knee that an argument has passed. False if none has, so that the model holds as written.
  bool move_knees();
  /// Whether an exponential has outgrown its last knee.
  [[nodiscard]] bool overflows() const;
  /// Whether the forces prove that no point meets the constraints. Valid when nothing else pushes.
  [[nodiscard]] bool proves_empty() const;

  void aim(std::span<const double> direction);
  /// Valid when the direction moves no two unknowns that a product joins.
  [[nodiscard]] LineSlope slope_at(double step) const;
  void advance(double step);
  /// After a Newton step with round corners, and before the next evaluation.
  void expect_forces();

  [[nodiscard]] const Program& program() const { return program_; }
  [[nodiscard]] bool is_saddle() const { return has_products() && !program_.skew.empty(); }
  /// About how far the barriers keep the cost from its least.
  [[nodiscard]] double distortion() const { return barrier_ * program_.first_cone_row; }
  [[nodiscard]] Position& position() { return at_; }
  [[nodiscard]] const Position& position() const { return at_; }
  [[nodiscard]] const Magnitudes& magnitudes() const { return magnitudes_; }
  [[nodiscard]] std::span<const double> gradient() const { return gradient_; }
  [[nodiscard]] std::span<const double> forces() const { return forces_; }
  /// Per row: the derivative of its force by its value.
  [[nodiscard]] std::span<const double> rigidities() const { return rigidities_; }
  [[nodiscard]] std::span<const Curve> curves() const { return curves_; }
  [[nodiscard]] double diagonal(int unknown) const {
    return proximal_[unknown] + (unknown < program_.variable_count ? terms_.pull[unknown] : 0);
  }
  [[nodiscard]] double penalty(int row) const { return penalties_[row]; }
  [[nodiscard]] ConeState cone_state(const Cone& cone, double step) const;
  /// An entry of a cone's v.
  [[nodiscard]] double cone_entry(int row, double step) const {
    return multipliers_[row] + penalties_[row] * (at_.above[row] + step * row_rates_[row]);
  }

  void archive(Archive& archive);

 private:
  [[nodiscard]] bool has_products() const { return terms_.with_cost && terms_.with_products; }
  [[nodiscard]] Reaction react(int row, double change) const;
  [[nodiscard]] bool smoothed(int row) const {
    return barrier_ > 0 && row < program_.first_cone_row && program_.lower[row] < program_.upper[row];
  }
  /// What the upper limit, then the lower, pushes with when their corners are round.
  [[nodiscard]] std::array<Reaction, 2> react_smoothly(int row, double change) const;
  void place_row(int row, double lower, double upper);
  void update_forces();
  void push(const SparseRows& rows, int row, double force, double size);
  void push_row(int row);
  void add_products();
  void add_row_slope(int row, double step, LineSlope& line) const;
  void add_cone_slope(const Cone& cone, double step, LineSlope& line) const;

  const Program& program_;
  const LocalTerms& terms_;
  Position at_;
  std::vector<Bend> bends_;  ///< The program's, with their knees moved.
  Magnitudes magnitudes_;
  std::vector<double> multipliers_;
  std::vector<double> penalties_;
  std::vector<double> proximal_;
  std::vector<double> row_units_;  ///< What a row's error is measured against.
  std::vector<double> forces_;
  std::vector<double> rigidities_;
  std::vector<Curve> curves_;
  std::vector<double> gradient_;
  std::vector<double> gradient_sizes_;
  std::vector<double> direction_;
  std::vector<double> row_rates_;
  std::vector<double> argument_rates_;
  double barrier_ = 0;  ///< The weight mu of smoothing.hpp; 0 for sharp corners.
  std::vector<std::array<ExpectedForce, 2>> expected_;  ///< Per row, while corners are round.
  LineSlope plain_slope_;                               ///< Of the terms that belong to no row, at step 0.
};

}  // namespace saddlenet
