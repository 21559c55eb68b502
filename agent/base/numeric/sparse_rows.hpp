#pragma once

#include <array>
#include <cmath>
#include <span>
#include <vector>

namespace saddlenet {

/// A sum, and the sum of its terms' sizes, which bounds its rounding error.
struct SizedSum {
  double value = 0;
  double size = 0;

  void add(double term) {
    value += term;
    size += std::abs(term);
  }
};

/// A matrix in compressed rows.
struct SparseRows {
  std::vector<int> starts{0};
  std::vector<int> columns;
  std::vector<double> values;

  [[nodiscard]] int count() const { return static_cast<int>(starts.size()) - 1; }
  [[nodiscard]] int length(int row) const { return starts[row + 1] - starts[row]; }

  void reserve_like(const SparseRows& other) {
    starts.reserve(other.starts.size());
    columns.reserve(other.columns.size());
    values.reserve(other.values.size());
  }
  /// Appends to the row that end_row() will close.
  void add(int column, double value) {
    columns.push_back(column);
    values.push_back(value);
  }
  void end_row() { starts.push_back(static_cast<int>(columns.size())); }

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
    for (int entry = starts[row], end = starts[row + 1]; entry < end; ++entry) {
      sum += values[entry] * point[columns[entry]];
    }
    return sum;
  }

  [[nodiscard]] SizedSum sized_dot(int row, std::span<const double> point) const {
    SizedSum sum;
    each(row, [&](int column, double value) { sum.add(value * point[column]); });
    return sum;
  }

  void add_to(int row, double weight, std::span<double> sum) const {
    each(row, [&](int column, double value) { sum[column] += weight * value; });
  }
};

inline double dot(std::span<const double> left, std::span<const double> right) {
  // Four sums run side by side, where one would wait for each addition.
  std::array<double, 4> sums{};
  std::size_t i = 0;
  for (; i + sums.size() <= left.size(); i += sums.size()) {
    for (std::size_t k = 0; k < sums.size(); ++k) {
      sums[k] += left[i + k] * right[i + k];
    }
  }
  for (; i < left.size(); ++i) {
    sums[0] += left[i] * right[i];
  }
  return (sums[0] + sums[1]) + (sums[2] + sums[3]);
}

inline double norm(std::span<const double> vector) { return std::sqrt(dot(vector, vector)); }

}  // namespace saddlenet
