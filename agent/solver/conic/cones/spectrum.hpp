#pragma once

#include <cmath>
#include <span>
#include <vector>

namespace saddlenet::conic {

/// The order of the matrix whose lower triangle has this many entries.
inline int side_of(std::size_t entries) {
  return static_cast<int>(std::sqrt(2.0 * static_cast<double>(entries)));
}

/// The place of an entry of a symmetric matrix in its lower triangle, row by row.
inline int triangle_place(int row, int column) {
  return row >= column ? row * (row + 1) / 2 + column : triangle_place(column, row);
}

struct Eigenpairs {
  std::vector<double> values;   ///< Rising. Not numbers if the matrix is not finite.
  std::vector<double> vectors;  ///< One after the other.

  [[nodiscard]] std::span<const double> vector(std::size_t k) const {
    return std::span(vectors).subspan(k * values.size(), values.size());
  }
};

/// Of the symmetric matrix with this lower triangle.
Eigenpairs eigenpairs(std::span<const double> triangle);

}  // namespace saddlenet::conic
