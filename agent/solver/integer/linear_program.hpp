// A linear program with whole columns, in the user's units. Its searches see it scaled by powers of two.
#pragma once

#include <cmath>
#include <span>
#include <vector>

#include "agent/model/form.hpp"
#include "agent/solver/integer/scaled_program.hpp"

namespace saddlenet {

struct LinearColumn {
  double cost = 0;
  double lower = -HUGE_VAL;
  double upper = HUGE_VAL;
  double unit = 1;  ///< A power of two, of which about a millionth is lost in the tolerances. 1 if whole.
  bool whole = false;
};

class LinearProgram {
 public:
  /// `cost_unit` is to the cost what a unit is to a column.
  LinearProgram(std::span<const LinearColumn> columns, double constant, double cost_unit);

  /// form >= 0, or == 0.
  void add_row(const Form& form, bool equality);
  /// form >= 0 with each big M cut down to what the present bounds need. It allows the same whole points.
  [[nodiscard]] Form tightened(Form form) const;
  void set_bounds(int column, double lower, double upper);

  /// Costs that are closer than this cannot be told apart.
  [[nodiscard]] double resolution() const { return 1e-7 * cost_unit_; }
  /// Looks only for points that cost less than `cutoff`.
  [[nodiscard]] LinearAnswer search(IntegerEffort effort, double cutoff) const;

 private:
  ScaledProgram scaled_;
  std::vector<double> units_;
  double cost_unit_;
};

/// The greatest power of two that is at most the size, or 1 if there is none.
inline double power_of_two(double size) {
  return std::isnormal(size) ? std::ldexp(1.0, std::ilogb(size)) : 1;
}

}  // namespace saddlenet
