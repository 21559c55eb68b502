#pragma once

#include <span>
#include <vector>

#include "agent/model/model.hpp"

namespace saddlenet {

/// A matrix in compressed rows, with rising columns in each.
struct SparseRows {
  std::vector<int> starts{0};
  std::vector<int> columns;
  std::vector<double> values;

  [[nodiscard]] int count() const { return static_cast<int>(starts.size()) - 1; }
  [[nodiscard]] int length(int row) const { return starts[row + 1] - starts[row]; }

  void append(std::span<const Term> terms) {
    for (const Term& term : terms) {
      columns.push_back(term.column);
      values.push_back(term.coefficient);
    }
    starts.push_back(static_cast<int>(columns.size()));
  }

  /// Calls visit(column, value) for each entry of the row.
  template <class Visit>
  void each(int row, Visit&& visit) const {
    const int end = starts[row + 1];
    for (int entry = starts[row]; entry < end; ++entry) {
      visit(columns[entry], values[entry]);
    }
  }

  [[nodiscard]] double dot(int row, std::span<const double> point) const {
    double sum = 0;
    each(row, [&](int column, double value) { sum += value * point[column]; });
    return sum;
  }

  void add_to(int row, double weight, std::span<double> sum) const {
    each(row, [&](int column, double value) { sum[column] += weight * value; });
  }
};

}  // namespace saddlenet
