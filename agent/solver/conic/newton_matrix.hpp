// The entries of the matrix in newton_system.hpp.
#pragma once

#include <vector>

#include "agent/solver/conic/ldl.hpp"
#include "agent/solver/conic/newton_system.hpp"

namespace saddlenet::conic {

inline Precision precision_for(double regularisation) {
  return regularisation < kUsualRegularisation ? Precision::kDoubleDouble : Precision::kDouble;
}

int unknown_count(const Problem& problem);

/// Calls visit(row, column, value) for each entry below the diagonal, in a fixed order.
template <class Visit>
void each_newton_entry(const Problem& problem, const Scaling& scaling, Visit visit) {
  const int n = problem.columns();
  for (int row = 0; row < n; ++row) {
    problem.P.each(row, [&](int column, double value) {
      if (column < row) {
        visit(row, column, value);
      }
    });
  }
  for (int row = 0; row < problem.rows(); ++row) {
    problem.A.each(row, [&](int column, double value) { visit(n + row, column, value); });
  }
  scaling.each_entry(
      [&](int row, int term, double value) { visit(n + problem.rows() + term, n + row, -value); });
}

std::vector<Position> newton_pattern(const Problem& problem);

/// On the border, only the owner regularises.
void newton_diagonal(const Problem& problem, const Scaling& scaling, const Metric& metric,
                     double regularisation, std::vector<double>& diagonal);

}  // namespace saddlenet::conic
