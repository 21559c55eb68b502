// A linear program with whole columns, in units that suit absolute tolerances, and two ways to search it.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <vector>

#include "agent/base/numeric/sparse_rows.hpp"
#include "agent/solver/integer/integer_solve.hpp"

namespace saddlenet {

struct ScaledProgram {
  std::vector<double> costs;
  double constant = 0;
  std::vector<double> lower;
  std::vector<double> upper;
  std::vector<int> whole;
  SparseRows rows;
  std::vector<double> row_lower;
  std::vector<double> row_upper;  ///< The same, or infinite.

  [[nodiscard]] int columns() const { return static_cast<int>(costs.size()); }
};

struct LinearAnswer {
  std::vector<double> point;  ///< May be empty, and is feasible and whole only to the search's tolerances.
  double cost = HUGE_VAL;     ///< Of that point.
  double bound = -HUGE_VAL;   ///< +HUGE_VAL if it is infeasible.
  bool finished = false;      ///< No more search would change the answer.
  std::int64_t nodes = 0;
  std::int64_t iterations = 0;
};

/// With a point of this cost at hand, another is worth looking for only below the value returned.
inline double cutoff_below(double cost, const IntegerEffort& effort) {
  constexpr double kFinest = 1e-9;
  const double relative = std::max(effort.relative_gap, kFinest) * std::abs(cost);
  return cost == HUGE_VAL ? cost : cost - std::max(effort.absolute_gap, relative);
}

/// Both look only for points that cost less than `cutoff`, and throw Cancelled.
///
/// Plain branch and bound on a dense tableau. Most agents' models need some tens of nodes, which take far
/// less time than one round of HiGHS's cuts. It gives up on a large program, a long search, or any doubt.
LinearAnswer search_plainly(const ScaledProgram& program, const IntegerEffort& effort, double cutoff);
/// Branch and cut by HiGHS (Huangfu and Hall, 2018), on the calling thread.
LinearAnswer search_by_highs(const ScaledProgram& program, const IntegerEffort& effort, double cutoff);

}  // namespace saddlenet
