// A linear program with whole columns, solved by HiGHS (Huangfu and Hall, 2018) on the calling thread.
//
// HiGHS's tolerances are absolute. So it sees the problem scaled by powers of two, and callers never do.
#pragma once

#include <cmath>
#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "agent/base/numeric/sparse_rows.hpp"
#include "agent/model/form.hpp"
#include "agent/solver/integer/integer_solve.hpp"

namespace saddlenet {

struct LinearColumn {
  double cost = 0;
  double lower = -HUGE_VAL;
  double upper = HUGE_VAL;
  double unit = 1;  ///< A power of two, of which about a millionth is lost in the tolerances. 1 if whole.
  bool whole = false;
};

struct LinearAnswer {
  std::vector<double> point;  ///< May be empty, and is only feasible and whole to HiGHS's tolerances.
  double bound = -HUGE_VAL;   ///< +HUGE_VAL if it is infeasible.
  std::int64_t nodes = 0;
  std::int64_t iterations = 0;
};

class LinearProgram {
 public:
  /// `cost_unit` is to the cost what a unit is to a column.
  LinearProgram(std::vector<LinearColumn> columns, double constant, double cost_unit);

  /// form >= 0, or == 0.
  void add_row(const Form& form, bool equality);
  void set_bounds(int column, double lower, double upper);

  /// Without the whole numbers, from the last basis.
  LinearAnswer relax();
  /// Looks only for points that cost less than `cutoff`, so the bound is at most that.
  LinearAnswer branch(const IntegerEffort& effort, double cutoff);

 private:
  void pass_rows();
  void mark_whole(bool marked);
  /// Returns the model's status.
  int run();
  [[nodiscard]] std::vector<double> point() const;
  [[nodiscard]] int count(const char* name) const;
  [[nodiscard]] double cost(const char* name) const;

  std::vector<LinearColumn> columns_;
  double cost_unit_;
  std::unique_ptr<void, void (*)(void*)> highs_;
  SparseRows rows_;  ///< These three hold the rows that HiGHS has yet to get.
  std::vector<double> row_lower_;
  std::vector<double> row_upper_;
  bool marked_ = false;
  bool refused_ = false;  ///< HiGHS did not take the columns.
};

/// The greatest power of two that is at most the size, or 1 if there is none.
inline double power_of_two(double size) {
  return std::isnormal(size) ? std::ldexp(1.0, std::ilogb(size)) : 1;
}

}  // namespace saddlenet
