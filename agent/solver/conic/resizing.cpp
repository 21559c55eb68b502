#include "agent/solver/conic/resizing.hpp"

#include <algorithm>
#include <cmath>

#include "agent/base/numeric/elementary.hpp"
#include "agent/solver/conic/cones/cone.hpp"
#include "agent/solver/conic/cones/spectrum.hpp"

namespace saddlenet::conic {
namespace {

/// An entry that may have either sign is as large as the others allow it to be.
void widen_to_cone(const ConeBlock& block, Rows sizes) {
  const auto widen = [&](int row, double size) { sizes[row] = std::max(sizes[row], size); };
  if (block.kind == ConeKind::kSecondOrder) {
    std::ranges::fill(sizes, std::ranges::max(sizes));
  } else if (block.kind == ConeKind::kExponential) {
    widen(0, sizes[1]);
  } else if (block.kind == ConeKind::kPower) {
    widen(2, portable::pow(sizes[0], block.exponent) * portable::pow(sizes[1], 1 - block.exponent));
  }
  for (int i = 0; block.kind == ConeKind::kSemidefinite && i < side_of(block.size); ++i) {
    for (int j = 0; j < i; ++j) {
      widen(triangle_place(i, j), std::sqrt(sizes[triangle_place(i, i)] * sizes[triangle_place(j, j)]));
    }
  }
}

/// Sizes a factor of a mean that has none yet, so that the cone is just met.
void complete_power(const ConeBlock& block, Rows sizes) {
  for (int row = 0; block.kind == ConeKind::kPower && row < 2; ++row) {
    const double other = sizes[1 - row];
    if (sizes[row] == 0 && other > 0) {
      sizes[row] =
          other * portable::pow(sizes[2] / other, 1 / (row == 0 ? block.exponent : 1 - block.exponent));
    }
  }
}

/// Columns of unknown size, which is 0, take the geometric mean of what the rows' sizes suggest.
bool learn_columns(const Problem& problem, std::span<const double> rows, std::vector<double>& columns) {
  std::vector<double> exponents(columns.size());
  std::vector<double> counts(columns.size());
  for (int row = 0; row < problem.rows(); ++row) {
    problem.A.each(row, [&](int column, double value) {
      if (const double size = rows[row] / std::abs(value); columns[column] == 0 && std::isnormal(size)) {
        exponents[column] += std::ilogb(size);
        ++counts[column];
      }
    });
  }
  for (std::size_t j = 0; j < columns.size(); ++j) {
    columns[j] = counts[j] > 0 ? std::ldexp(1.0, static_cast<int>(exponents[j] / counts[j])) : columns[j];
  }
  return std::ranges::any_of(counts, [](double count) { return count > 0; });
}

double largest_term(const Problem& problem, int row, std::span<const double> columns) {
  double size = 0;
  problem.A.each(row,
                 [&](int column, double value) { size = std::max(size, std::abs(value) * columns[column]); });
  return size;
}

Equilibration with_rows(const Problem& problem, std::vector<double> columns) {
  Equilibration sizes{std::move(columns), std::vector<double>(problem.rows())};
  std::ranges::replace_if(
      sizes.columns, [](double size) { return !std::isnormal(size); }, 1.0);
  for (const ConeBlock& block : problem.cones) {
    for (int row = block.first; row < block.first + block.size; ++row) {
      const double size = largest_term(problem, row, sizes.columns);
      sizes.rows[row] = size > 0 || (!block.polyhedral() && problem.b[row] != 0) ? size : 1;
    }
  }
  return sizes;
}

/// Passes the sizes that are known on to other columns: through the cones, and else through any row.
void spread_sizes(const Problem& problem, std::vector<double>& columns) {
  constexpr int kMostPasses = 12;
  std::vector<double> rows(problem.rows());
  bool linear = false;
  for (int pass = 0; pass < kMostPasses; ++pass) {
    for (const ConeBlock& block : problem.cones) {
      for (int row = block.first; row < block.first + block.size; ++row) {
        const double constant = block.polyhedral() ? 0 : std::abs(problem.b[row]);
        rows[row] =
            block.polyhedral() && !linear ? 0 : std::max(largest_term(problem, row, columns), constant);
      }
      complete_power(block, block.of(rows));
      widen_to_cone(block, block.of(rows));
    }
    const bool learnt = learn_columns(problem, rows, columns);
    if (!learnt && linear) {
      return;
    }
    linear = !learnt;
  }
}

}  // namespace

Equilibration sizes_by_right_sides(const Problem& problem) {
  std::vector<double> columns(problem.columns());
  std::vector<double> rows(problem.rows());
  for (const bool bounds : {false, true}) {
    for (const ConeBlock& block : problem.cones) {
      for (int row = block.first; block.polyhedral() && row < block.first + block.size; ++row) {
        const bool is_bound =
            problem.A.length(row) == 1 && problem.share_of(problem.columns() + row) == Share::kWhole;
        rows[row] = is_bound == bounds ? std::abs(problem.b[row]) : 0;
      }
    }
    learn_columns(problem, rows, columns);
    spread_sizes(problem, columns);
  }
  return with_rows(problem, std::move(columns));
}

// A column is as large as the move that changes the first of its rows altogether. Bounds have no say.
Equilibration sizes_at(const Problem& problem, std::span<const double> x) {
  std::vector<double> terms(problem.rows());
  std::vector<double> columns(problem.columns(), HUGE_VAL);
  for (const ConeBlock& block : problem.cones) {
    for (int row = block.first; row < block.first + block.size; ++row) {
      terms[row] = std::max(problem.A.sized_dot(row, x).size, std::abs(problem.b[row]));
    }
    widen_to_cone(block, block.of(terms));
    for (int row = block.first; row < block.first + block.size; ++row) {
      problem.A.each(row, [&](int column, double value) {
        if (terms[row] > 0 && (problem.A.length(row) > 1 || !block.polyhedral())) {
          columns[column] = std::min(columns[column], terms[row] / std::abs(value));
        }
      });
    }
  }
  for (int j = 0; j < problem.columns(); ++j) {
    columns[j] = std::isnormal(columns[j]) ? columns[j] : std::max(std::abs(x[j]), 1.0);
  }
  return with_rows(problem, std::move(columns));
}

}  // namespace saddlenet::conic
