// Small conic problems, written densely.
#pragma once

#include <vector>

#include "agent/solver/conic/problem.hpp"

namespace saddlenet::conic {

using Dense = std::vector<std::vector<double>>;

inline SparseRows sparse(const Dense& rows) {
  SparseRows matrix;
  for (const std::vector<double>& row : rows) {
    for (int column = 0; column < std::ssize(row); ++column) {
      if (row[column] != 0) {
        matrix.add(column, row[column]);
      }
    }
    matrix.end_row();
  }
  return matrix;
}

/// Affine functions that lie in a cone. Each row has its coefficients, and last its constant.
struct Membership {
  ConeKind kind = ConeKind::kNonnegative;
  Dense rows;
  double exponent = 0;
};

inline Problem problem_of(const std::vector<double>& q, const std::vector<Membership>& memberships,
                          Dense curvature = {}) {
  curvature.resize(q.size());
  Problem problem{.P = sparse(curvature), .q = q};
  Dense matrix;
  for (const Membership& membership : memberships) {
    problem.cones.push_back(
        {membership.kind, problem.rows(), static_cast<int>(membership.rows.size()), membership.exponent});
    for (std::vector<double> row : membership.rows) {
      problem.b.push_back(row.back());
      row.pop_back();
      for (double& coefficient : row) {
        coefficient = -coefficient;
      }
      matrix.push_back(row);
    }
  }
  problem.A = sparse(matrix);
  return problem;
}

}  // namespace saddlenet::conic
