#include "agent/solver/conic/equilibration.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>
#include <numeric>
#include <tuple>

namespace saddlenet::conic {

namespace {

/// Ruiz's method leaves one factor free in each connected part of the matrix. The median column keeps its
/// unit.
void centre_parts(const SparseRows& matrix, std::vector<double>& columns) {
  std::vector<int> leaders(columns.size());
  std::iota(leaders.begin(), leaders.end(), 0);
  const auto leader = [&](int column) {
    while (leaders[column] != column) {
      column = leaders[column] = leaders[leaders[column]];
    }
    return column;
  };
  for (int row = 0; row < matrix.count(); ++row) {
    matrix.each(row, [&](int column, double /*value*/) {
      leaders[leader(column)] = leader(matrix.columns[matrix.starts[row]]);
    });
  }
  std::vector<std::tuple<int, double, int>> sorted;
  sorted.reserve(columns.size());
  for (int column = 0; column < std::ssize(columns); ++column) {
    sorted.emplace_back(leader(column), columns[column], column);
  }
  std::ranges::sort(sorted);
  for (auto first = sorted.begin(); first != sorted.end();) {
    const auto last =
        std::find_if(first, sorted.end(), [&](const auto& other) { return get<0>(other) != get<0>(*first); });
    const double median = get<1>(first[(last - first) / 2]);
    for (; first != last; ++first) {
      columns[get<2>(*first)] /= median;
    }
  }
}

/// Several times quicker than ilogb, which every solve would call for every column.
int binary_exponent(double value) {
  return static_cast<int>(std::bit_cast<std::uint64_t>(std::abs(value)) >> 52U) - 1023;
}

/// Without the entries that are lost in the rounding of their row's largest.
SparseRows without_noise(const SparseRows& matrix) {
  constexpr double kLost = 1e-13;
  SparseRows kept;
  kept.reserve_like(matrix);
  for (int row = 0; row < matrix.count(); ++row) {
    double largest = 0;
    matrix.each(row, [&](int /*column*/, double value) { largest = std::max(largest, std::abs(value)); });
    matrix.each(row, [&](int column, double value) {
      if (std::abs(value) > kLost * largest) {
        kept.add(column, value);
      }
    });
    kept.end_row();
  }
  return kept;
}

/// The matrix without its bounds and its slacks. Either fits any size of its column or row, and so would hide
/// how large the other entries there are. `counts` are each column's rows, bounds aside.
SparseRows core_of(const SparseRows& matrix, const std::vector<int>& counts) {
  SparseRows core;
  core.reserve_like(matrix);
  for (int row = 0; row < matrix.count(); ++row) {
    int shared = 0;
    matrix.each(row, [&](int column, double /*value*/) { shared += counts[column] > 1 ? 1 : 0; });
    if (shared > 1) {
      matrix.each(row, [&](int column, double value) {
        if (counts[column] > 1) {
          core.add(column, value);
        }
      });
      core.end_row();
    }
  }
  return core;
}

std::vector<double> ruiz_columns(const SparseRows& matrix, int count) {
  constexpr int kMostPasses = 10;
  constexpr double kWidest = 1e12;
  constexpr double kBalanced = 1.5;
  std::vector<double> columns(count, 1.0);
  std::vector<double> rows(matrix.count(), 1.0);
  std::vector<double> largest(count);
  bool balanced = false;
  const auto damped = [&](double entry) {
    balanced = balanced && (entry == 0 || (entry < kBalanced && entry * kBalanced > 1));
    return entry > 0 ? std::sqrt(entry) : 1;
  };
  for (int pass = 0; pass < kMostPasses && !balanced; ++pass) {
    balanced = true;
    std::ranges::fill(largest, 0.0);
    for (int row = 0; row < matrix.count(); ++row) {
      double in_row = 0;
      const double inverse = 1 / rows[row];
      matrix.each(row, [&](int column, double value) {
        const double entry = std::abs(value) * columns[column] * inverse;
        in_row = std::max(in_row, entry);
        largest[column] = std::max(largest[column], entry);
      });
      rows[row] *= damped(in_row);
    }
    for (int column = 0; column < count; ++column) {
      columns[column] = std::clamp(columns[column] / damped(largest[column]), 1 / kWidest, kWidest);
    }
  }
  return columns;
}

/// Sizes each column that has one row besides its bounds like the other columns of that row.
void size_slacks(const SparseRows& matrix, const std::vector<int>& counts, std::vector<double>& columns) {
  constexpr double kWidest = 1e4;
  for (int row = 0; row < matrix.count(); ++row) {
    double size = 0;
    matrix.each(row, [&](int column, double value) {
      size = counts[column] > 1 ? std::max(size, std::abs(value) * columns[column]) : size;
    });
    matrix.each(row, [&](int column, double value) {
      if (counts[column] == 1 && size > 0) {
        columns[column] = std::min(size / std::abs(value), kWidest * std::max(size, 1.0));
      }
    });
  }
}

}  // namespace

Equilibration equilibrate(const Problem& problem) {
  const SparseRows matrix = without_noise(problem.A);
  std::vector<int> counts(problem.columns());
  for (int row = 0; row < matrix.count(); ++row) {
    matrix.each(row, [&](int column, double /*value*/) { counts[column] += matrix.length(row) > 1 ? 1 : 0; });
  }
  const SparseRows core = core_of(matrix, counts);
  Equilibration sizes{ruiz_columns(core, problem.columns()), std::vector<double>(problem.rows())};
  // Parties whose median columns are of different kinds would end up in different units.
  if (problem.shares.empty()) {
    centre_parts(core, sizes.columns);
  }
  size_slacks(matrix, counts, sizes.columns);
  for (const ConeBlock& block : problem.cones) {
    for (int row = block.first; row < block.first + block.size; ++row) {
      double size = 0;
      matrix.each(row, [&](int column, double value) {
        size = std::max(size, std::abs(value) * sizes.columns[column]);
      });
      sizes.rows[row] = size > 0 || (!block.polyhedral() && problem.b[row] != 0) ? size : 1;
    }
  }
  return sizes;
}

void Metric::assign(const Problem& problem, const Equilibration& sizes, Magnitudes magnitudes) {
  const double ratio = magnitudes.dual / magnitudes.primal;
  columns.resize(sizes.columns.size());
  rows.resize(sizes.rows.size());
  for (std::size_t j = 0; j < columns.size(); ++j) {
    columns[j] = ratio / (sizes.columns[j] * sizes.columns[j]);
  }
  for (std::size_t i = 0; i < rows.size(); ++i) {
    const double size = sizes.rows[i] > 0 ? sizes.rows[i] : problem.b[i] / magnitudes.primal;
    rows[i] = ratio / (size * size);
  }
}

void Metric::localise(const Problem& problem, const PrimalDual& point) {
  constexpr double kWidest = 1e16;
  std::vector<double> gradient_terms(columns.size());
  for (int i = 0; i < problem.rows(); ++i) {
    const double dual_size = std::abs(point.z[i]);
    const double terms = problem.A.sized_dot(i, point.x).size + std::abs(problem.b[i]);
    problem.A.each(i,
                   [&](int column, double value) { gradient_terms[column] += dual_size * std::abs(value); });
    rows[i] = terms > 0 ? std::clamp(dual_size / terms, rows[i], kWidest * rows[i]) : rows[i];
  }
  for (int j = 0; j < problem.columns(); ++j) {
    const double dual_size =
        gradient_terms[j] + std::abs(problem.q[j]) + problem.P.sized_dot(j, point.x).size;
    if (dual_size > 0) {
      columns[j] = std::clamp(dual_size / std::abs(point.x[j]), columns[j] / kWidest, columns[j]);
    }
  }
}

Magnitudes magnitudes_of(const Problem& problem, const Equilibration& sizes, const PrimalDual& point) {
  constexpr double kFaintForce = 1e-3;
  Magnitudes found{0, 0};
  double softest = HUGE_VAL;
  double slope_exponents = 0;
  int slopes = 0;
  for (int j = 0; j < problem.columns(); ++j) {
    const double size = sizes.columns[j];
    found.primal = std::max(found.primal, std::abs(point.x[j]) / size);
    if (problem.q[j] != 0) {
      slope_exponents += binary_exponent(problem.q[j] * size);
      ++slopes;
    }
    problem.P.each(j, [&](int column, double value) {
      softest = column == j && value > 0 ? std::min(softest, value * size * size) : softest;
    });
  }
  // One steep penalty, which a bound takes up, must not set the size of all other gradients.
  found.dual = slopes > 0 ? std::ldexp(1.0, static_cast<int>(slope_exponents / slopes)) : 0;
  // A point near 0 says nothing of how far it may have to move, so it counts as 1 unless all of b is smaller.
  bool small = found.primal < 1;
  for (int i = 0; i < problem.rows(); ++i) {
    if (problem.A.length(i) > 1) {
      found.dual = std::max(found.dual, std::abs(point.z[i]) * sizes.rows[i]);
    }
    if (small && std::abs(problem.b[i]) > found.primal * sizes.rows[i]) {
      small = std::abs(problem.b[i]) < sizes.rows[i];
      found.primal = small ? std::abs(problem.b[i]) / sizes.rows[i] : 1;
    }
  }
  found.dual = std::isinf(softest) ? found.dual : std::max(found.dual, kFaintForce * softest * found.primal);
  return found;
}

}  // namespace saddlenet::conic
