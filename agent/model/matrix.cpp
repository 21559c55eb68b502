#include "agent/model/matrix.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <set>
#include <tuple>
#include <utility>

namespace saddlenet {
namespace {

/// Multiply-adds that take about as long as writing one term.
constexpr std::int64_t kStepsPerTerm = 32;

/// Symmetric elimination of S^-1 P S^-1, for a diagonal S. Large pivots go first, which keeps it stable on
/// singular matrices; among pivots of like size, those with few neighbours, which keeps it sparse.
class Elimination {
 public:
  Elimination(const Array& symmetric, std::vector<double> scales)
      : scales_(std::move(scales)), diagonal_(symmetric.rows), rows_(symmetric.rows) {
    for (int i = 0; i < symmetric.rows; ++i) {
      for_each_in_row(symmetric, i, [&](int j, double value) {
        value = value / scales_[i] / scales_[j];
        if (j == i) {
          diagonal_[i] = value;
        } else {
          rows_[i].push_back({j, value});
        }
      });
      queue_.insert(priority(i));
    }
  }

  std::optional<std::vector<WeightedSquare>> run(const WorkMeter& spend) {
    std::vector<WeightedSquare> squares;
    while (!queue_.empty() && diagonal_[std::get<2>(*queue_.begin())] > kSmallestPivot) {
      const int pivot = std::get<2>(*queue_.begin());
      queue_.erase(queue_.begin());
      squares.push_back(eliminate(pivot, spend));
    }
    const auto negligible = [](const Term& term) { return std::abs(term.coefficient) <= kRoundOff; };
    for (const auto& [size_class, degree, i] : queue_) {
      if (!negligible({i, diagonal_[i]}) || !std::all_of(rows_[i].begin(), rows_[i].end(), negligible)) {
        return std::nullopt;
      }
    }
    return squares;
  }

 private:
  static constexpr double kSmallestPivot = 1e-11;
  static constexpr double kRoundOff = 1e-8;
  using Priority = std::tuple<int, std::size_t, int>;

  [[nodiscard]] Priority priority(int i) const {
    const int size_class = diagonal_[i] > kSmallestPivot ? -std::ilogb(diagonal_[i]) / 5 : 100;
    return {size_class, rows_[i].size(), i};
  }

  WeightedSquare eliminate(int pivot, const WorkMeter& spend) {
    const std::vector<Term> row = std::move(rows_[pivot]);
    const double height = diagonal_[pivot];
    WeightedSquare square{height * scales_[pivot] * scales_[pivot], {{pivot, 1}}};
    for (const auto& [i, value] : row) {
      const auto before = static_cast<std::int64_t>(rows_[i].size());
      square.terms.push_back({i, value / height * scales_[i] / scales_[pivot]});
      queue_.erase(priority(i));
      diagonal_[i] -= value * value / height;
      subtract(i, pivot, row, value / height);
      queue_.insert(priority(i));
      const auto after = static_cast<std::int64_t>(rows_[i].size());
      spend(1 + std::max<std::int64_t>(after - before, 0) + after / kStepsPerTerm);
    }
    return square;
  }

  void subtract(int i, int pivot, const std::vector<Term>& row, double factor) {
    merged_.clear();
    auto own = rows_[i].begin();
    const auto keep_own_before = [&](int column) {
      for (; own != rows_[i].end() && own->column < column; ++own) {
        if (own->column != pivot) {
          merged_.push_back(*own);
        }
      }
    };
    for (const auto& [j, value] : row) {
      keep_own_before(j);
      if (j != i) {
        const double held = own != rows_[i].end() && own->column == j ? (own++)->coefficient : 0;
        merged_.push_back({j, held - factor * value});
      }
    }
    keep_own_before(static_cast<int>(rows_.size()));
    rows_[i] = merged_;
  }

  std::vector<double> scales_;
  std::vector<double> diagonal_;
  std::vector<std::vector<Term>> rows_;  ///< Off the diagonal.
  std::vector<Term> merged_;
  std::set<Priority> queue_;
};

}  // namespace

Array sparse_matrix(int rows, int columns, std::vector<MatrixEntry> entries) {
  const auto place = [](const MatrixEntry& entry) { return std::pair(entry.row, entry.column); };
  if (!std::ranges::is_sorted(entries, {}, place)) {
    std::ranges::stable_sort(entries, {}, place);
  }
  Array matrix{.rank = 2, .rows = rows, .columns = columns};
  matrix.row_starts.assign(rows + 1, 0);
  for (const MatrixEntry& entry : entries) {
    if (matrix.row_starts[entry.row + 1] > 0 && matrix.column_indices.back() == entry.column) {
      matrix.values.back() += entry.value;
    } else {
      ++matrix.row_starts[entry.row + 1];
      matrix.column_indices.push_back(entry.column);
      matrix.values.push_back(entry.value);
    }
  }
  std::partial_sum(matrix.row_starts.begin(), matrix.row_starts.end(), matrix.row_starts.begin());
  return matrix;
}

std::vector<MatrixEntry> nonzeros(const Array& matrix) {
  std::vector<MatrixEntry> entries;
  for (int row = 0; row < matrix.rows; ++row) {
    for_each_in_row(matrix, row, [&](int column, double value) { entries.push_back({row, column, value}); });
  }
  return entries;
}

double element(const Array& array, std::int64_t place) {
  if (!is_sparse(array)) {
    return array.values[place];
  }
  const auto columns = array.column_indices.begin();
  const auto last = columns + array.row_starts[place / array.columns + 1];
  const auto found =
      std::lower_bound(columns + array.row_starts[place / array.columns], last, place % array.columns);
  return found != last && *found == place % array.columns ? array.values[found - columns] : 0;
}

Array transposed(const Array& matrix) {
  if (is_sparse(matrix)) {
    std::vector<MatrixEntry> entries = nonzeros(matrix);
    for (MatrixEntry& entry : entries) {
      std::swap(entry.row, entry.column);
    }
    return sparse_matrix(matrix.columns, matrix.rows, std::move(entries));
  }
  Array result{.rank = 2, .rows = matrix.columns, .columns = matrix.rows};
  result.values.resize(matrix.values.size());
  for (int i = 0; i < matrix.rows; ++i) {
    for_each_in_row(matrix, i, [&](int j, double value) { result.values[j * matrix.rows + i] = value; });
  }
  return result;
}

bool well_formed(const Array& array) {
  if (array.rank < 0 || array.rank > 2 || array.rows < 0 || array.columns < 0 ||
      (array.rank < 2 && array.columns != 1) || (array.rank == 0 && array.rows != 1) ||
      !std::all_of(array.values.begin(), array.values.end(), [](double v) { return std::isfinite(v); })) {
    return false;
  }
  if (!is_sparse(array)) {
    return std::ssize(array.values) == std::int64_t{array.rows} * array.columns;
  }
  const std::vector<int>& starts = array.row_starts;
  if (array.rank != 2 || std::ssize(starts) - 1 != array.rows || starts.front() != 0 ||
      starts.back() != std::ssize(array.values) || array.column_indices.size() != array.values.size() ||
      !std::is_sorted(starts.begin(), starts.end())) {
    return false;
  }
  for (int row = 0; row < array.rows; ++row) {
    int previous = -1;
    for (int k = starts[row]; k < starts[row + 1]; ++k) {
      if (array.column_indices[k] <= previous || array.column_indices[k] >= array.columns) {
        return false;
      }
      previous = array.column_indices[k];
    }
  }
  return true;
}

Array matrix_product(const Array& left, const Array& right, const WorkMeter& spend) {
  spend(std::int64_t{left.rows} + right.columns);
  std::vector<MatrixEntry> entries;
  std::vector<double> sums(right.columns);
  std::vector<int> last_row(right.columns, -1);
  for (int i = 0; i < left.rows; ++i) {
    const std::size_t first = entries.size();
    std::int64_t steps = is_sparse(left) ? 0 : left.columns;
    for_each_in_row(left, i, [&](int k, double factor) {
      steps += is_sparse(right) ? right.row_starts[k + 1] - right.row_starts[k] : right.columns;
      for_each_in_row(right, k, [&](int j, double value) {
        if (std::exchange(last_row[j], i) != i) {
          entries.push_back({i, j, 0});
        }
        sums[j] += factor * value;
      });
    });
    for (std::size_t k = first; k < entries.size(); ++k) {
      entries[k].value = std::exchange(sums[entries[k].column], 0);
    }
    spend(static_cast<std::int64_t>(entries.size() - first) + steps / kStepsPerTerm);
  }
  return sparse_matrix(left.rows, right.columns, std::move(entries));
}

std::optional<std::vector<WeightedSquare>> as_squares(const Array& matrix, const WorkMeter& spend) {
  spend(2 * std::ssize(matrix.values) + 4 * std::int64_t{matrix.rows});
  double largest = 0;
  double trace = 0;
  std::vector<MatrixEntry> halves;
  for (const auto& [row, column, value] : nonzeros(matrix)) {
    halves.push_back({row, column, value / 2});
    halves.push_back({column, row, value / 2});
    trace += row == column ? value : 0;
  }
  Array symmetric = sparse_matrix(matrix.rows, matrix.rows, std::move(halves));
  const double sign = trace < 0 ? -1 : 1;
  for (double& value : symmetric.values) {
    value *= sign;
    largest = std::max(largest, std::abs(value));
  }
  if (largest == 0) {
    return std::vector<WeightedSquare>{};
  }
  // A unit diagonal keeps rows of small units; it also magnifies rows that are only round-off, so one
  // scale for all rows is the second try.
  const std::vector<double> uniform(matrix.rows, std::sqrt(largest));
  std::vector<double> by_row = uniform;
  for (int i = 0; i < matrix.rows; ++i) {
    const double height = element(symmetric, std::int64_t{i} * matrix.rows + i);
    by_row[i] = height > 0 ? std::sqrt(height) : 1e-3 * uniform[i];
  }
  auto squares = Elimination(symmetric, by_row).run(spend);
  if (!squares) {
    squares = Elimination(symmetric, uniform).run(spend);
  }
  if (squares) {
    for (WeightedSquare& square : *squares) {
      square.weight *= sign;
    }
  }
  return squares;
}

}  // namespace saddlenet
