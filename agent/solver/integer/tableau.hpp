// The dual simplex method for bounded variables on a dense tableau, which is never factored afresh.
//
// So its rounding errors pile up, and nothing that it says is believed. Each bound is worked out from its
// multipliers and the program's own data (Neumaier and Shcherbina, 2004).
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "agent/solver/integer/scaled_program.hpp"

namespace saddlenet {

class Tableau {
 public:
  /// The program must outlive this.
  explicit Tableau(const ScaledProgram& program);

  /// From the last basis, until it is optimal or the cost passes `cutoff`. Returns a true bound on the cost:
  /// +HUGE_VAL if there is no point, and -HUGE_VAL if it has lost its way.
  double solve(double cutoff);
  void set_bounds(int column, double lower, double upper);

  [[nodiscard]] double lower(int column) const { return lower_[column]; }
  [[nodiscard]] double upper(int column) const { return upper_[column]; }
  /// Whether the last solve ended at a point that seems to meet every row.
  [[nodiscard]] bool has_point() const { return has_point_; }
  [[nodiscard]] std::span<const double> point() const { return std::span(values_).first(width_); }
  /// How fast the last bound rises as the column leaves the limit at which it is cheapest.
  [[nodiscard]] double slope(int column) const { return slopes_[column].value; }
  [[nodiscard]] std::int64_t pivots() const { return pivots_; }

 private:
  [[nodiscard]] std::span<double> row(int place) {
    return std::span(entries_).subspan(std::size_t{1} * place * width_, width_);
  }
  /// Where a variable outside the basis must be, for its reduced cost to have the right sign.
  [[nodiscard]] double resting_value(int place) const;
  void move(int place, double change);
  void refresh_values();
  [[nodiscard]] double excess(int variable) const {
    return std::max(lower_[variable] - values_[variable], values_[variable] - upper_[variable]);
  }
  /// The row of the basic variable that is furthest outside its bounds, or -1.
  [[nodiscard]] int leaving_row() const;
  /// Harris's ratio test. Returns -1 if nothing can move that variable in the direction.
  int entering_place(int leaving, double direction);
  void pivot(int leaving, int entering, double target);
  /// What the reduced costs prove of the cost, with no `own_variable`; or what a basic variable's row proves
  /// of 0.
  SizedSum bound_from(std::span<const double> multipliers, double factor, int own_variable);

  const ScaledProgram& program_;
  int width_;
  int height_;
  /// The variables are the columns and then the rows' sums. Each basic one is its row times the others.
  std::vector<double> entries_;
  std::vector<int> basic_;     ///< By row.
  std::vector<int> nonbasic_;  ///< By place, as are the reduced costs.
  std::vector<double> reduced_;
  std::vector<int> place_of_;  ///< These four are by variable. This one is -1 in the basis.
  std::vector<double> lower_;
  std::vector<double> upper_;
  std::vector<double> values_;
  std::vector<SizedSum> slopes_;
  std::vector<int> filled_;  ///< The places at which the leaving row is not 0.
  std::int64_t pivots_ = 0;
  bool has_point_ = false;
  bool is_fresh_ = true;
};

}  // namespace saddlenet
