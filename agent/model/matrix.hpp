// Arithmetic on constant matrices that keeps sparse ones sparse.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <vector>

#include "agent/model/model.hpp"
#include "agent/model/source.hpp"

namespace saddlenet {

struct MatrixEntry {
  int row = 0;
  int column = 0;
  double value = 0;
};

inline bool is_sparse(const Array& array) { return !array.row_starts.empty(); }

/// Calls `visit(column, value)` for each non-zero of a matrix's row, in rising column.
template <typename Visit>
void for_each_in_row(const Array& matrix, int row, const Visit& visit) {
  const bool sparse = is_sparse(matrix);
  const int first = sparse ? matrix.row_starts[row] : row * matrix.columns;
  const int last = sparse ? matrix.row_starts[row + 1] : first + matrix.columns;
  for (int k = first; k < last; ++k) {
    if (matrix.values[k] != 0) {
      visit(sparse ? matrix.column_indices[k] : k - first, matrix.values[k]);
    }
  }
}

/// Entries at one place add up.
Array sparse_matrix(int rows, int columns, std::vector<MatrixEntry> entries);
std::vector<MatrixEntry> nonzeros(const Array& matrix);
/// The entry at a place counted row by row.
double element(const Array& array, std::int64_t place);
Array transposed(const Array& matrix);
/// Whether the sizes and indices fit together, and every number is finite.
bool well_formed(const Array& array);

/// Is told of work before it is done, and may throw to stop it.
using WorkMeter = std::function<void(std::int64_t)>;

Array matrix_product(const Array& left, const Array& right, const WorkMeter& spend);

/// weight * (terms . x)^2
struct WeightedSquare {
  double weight = 0;
  std::vector<Term> terms;
};

/// Writes x' P x as a sum of squares whose weights share one sign. Nothing if P is indefinite beyond
/// round-off.
std::optional<std::vector<WeightedSquare>> as_squares(const Array& matrix, const WorkMeter& spend);

}  // namespace saddlenet
