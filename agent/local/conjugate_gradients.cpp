#include "agent/local/conjugate_gradients.hpp"

#include <algorithm>
#include <numeric>
#include <vector>

namespace saddlenet {
namespace {

std::vector<double> inverse_diagonal(const WeightedRows& matrix) {
  // A long row costs one more iteration if it is left out, and would distort every entry if it were not.
  constexpr int kLongestRow = 256;
  std::vector<double> entries(matrix.diagonal.begin(), matrix.diagonal.end());
  for (int row = 0; row < matrix.factors->count(); ++row) {
    if (matrix.weights[row] > 0 && matrix.factors->length(row) <= kLongestRow) {
      matrix.factors->each(
          row, [&](int column, double value) { entries[column] += matrix.weights[row] * value * value; });
    }
  }
  std::ranges::transform(entries, entries.begin(), [](double entry) { return 1 / entry; });
  return entries;
}

void multiply(const WeightedRows& matrix, std::span<const double> vector, std::span<double> image) {
  std::ranges::transform(matrix.diagonal, vector, image.begin(), std::multiplies{});
  for (int row = 0; row < matrix.factors->count(); ++row) {
    if (matrix.weights[row] != 0) {
      matrix.factors->add_to(row, matrix.weights[row] * matrix.factors->dot(row, vector), image);
    }
  }
}

}  // namespace

bool solve_by_conjugate_gradients(const WeightedRows& matrix, int most_iterations,
                                  std::span<double> right_side) {
  constexpr double kSquaredReduction = 1e-12;
  const std::size_t size = right_side.size();
  const std::vector<double> scaling = inverse_diagonal(matrix);
  std::vector<double> residual(right_side.begin(), right_side.end());
  std::vector<double> solution(size);
  std::vector<double> direction(size);
  std::vector<double> image(size);
  double first = 0;
  double last = 0;
  for (int iteration = 0; iteration < most_iterations; ++iteration) {
    double squares = 0;
    for (std::size_t i = 0; i < size; ++i) {
      squares += residual[i] * residual[i] * scaling[i];
    }
    first = iteration == 0 ? squares : first;
    if (squares <= kSquaredReduction * first) {
      std::ranges::copy(solution, right_side.begin());
      return true;
    }
    const double kept = iteration == 0 ? 0 : squares / last;
    for (std::size_t i = 0; i < size; ++i) {
      direction[i] = residual[i] * scaling[i] + kept * direction[i];
    }
    multiply(matrix, direction, image);
    const double step = squares / std::inner_product(direction.begin(), direction.end(), image.begin(), 0.0);
    if (!(step > 0)) {
      return false;
    }
    for (std::size_t i = 0; i < size; ++i) {
      solution[i] += step * direction[i];
      residual[i] -= step * image[i];
    }
    last = squares;
  }
  return false;
}

}  // namespace saddlenet
