#pragma once

#include <span>

#include "agent/local/sparse_rows.hpp"

namespace saddlenet {

/// diagonal + sum_k weight_k f_k f_k', which must be positive definite.
struct WeightedRows {
  std::span<const double> diagonal;
  const SparseRows* factors = nullptr;
  std::span<const double> weights;
};

/// Overwrites `right_side` with the solution, to six digits. If that takes more than `most_iterations`, it
/// leaves `right_side` as it was and returns false.
bool solve_by_conjugate_gradients(const WeightedRows& matrix, int most_iterations,
                                  std::span<double> right_side);

}  // namespace saddlenet
