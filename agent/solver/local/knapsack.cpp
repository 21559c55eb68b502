#include "agent/solver/local/knapsack.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

namespace saddlenet {
namespace {

/// Where the column's cost is least, if its slope is greater by `extra`. Infinite if nothing stops it.
double best_value(const Polytope::Column& column, std::span<const LinkTerms> terms, double extra) {
  const double slope = column.slope + extra;
  const auto bounded = [&](double x) { return std::clamp(x, column.lower.limit, column.upper.limit); };
  if (column.link >= 0) {
    const LinkTerms& link = terms[column.link];
    const double a = column.hinge.coefficient;
    const double price_at_0 = link.price + link.penalty * (link.shift - column.hinge.limit);
    const double x = -(slope + a * price_at_0) / (column.curvature + link.penalty * a * a);
    if (column.link_is_equality || price_at_0 + link.penalty * a * x >= 0) {
      return bounded(x);
    }
  }
  return bounded(slope == 0 ? 0 : -slope / column.curvature);
}

/// The only row that `x` breaks; -1 for none, and -2 for several.
int only_broken_row(const Polytope& polytope, std::span<const double> x) {
  int broken = -1;
  for (int i = 0; i < std::ssize(polytope.rows); ++i) {
    const Polytope::Row& row = polytope.rows[i];
    if (row.equality || !(polytope.matrix.dot(i, x) <= row.limit)) {
      broken = broken == -1 ? i : -2;
    }
  }
  return broken;
}

/// Moves the row's columns to their optima under that multiplier, and returns by how much it is then broken.
double excess_under(const Polytope& polytope, std::span<const LinkTerms> terms, int row, double multiplier,
                    std::span<double> x) {
  double excess = -polytope.rows[row].limit;
  polytope.matrix.each(row, [&](int j, double value) {
    x[j] = best_value(polytope.columns[j], terms, value * multiplier);
    excess += value * x[j];
  });
  return excess;
}

/// By bisection, a little short of the multiplier that meets the row. The working-set method adds the digits.
double search_multiplier(const Polytope& polytope, std::span<const LinkTerms> terms, int row,
                         std::span<double> x) {
  constexpr int kMostWidenings = 20;
  constexpr int kHalvings = 10;
  const double sign = excess_under(polytope, terms, row, 0, x) > 0 ? 1 : -1;
  const auto falls_short = [&](double size) {
    return sign * excess_under(polytope, terms, row, sign * size, x) > 0;
  };
  double low = 0;
  double high = (polytope.least_dual > 0 ? polytope.least_dual : 1) / polytope.rows[row].size;
  for (int count = 0; count < kMostWidenings && falls_short(high); ++count) {
    low = high;
    high *= 2;
  }
  for (int count = 0; count < kHalvings; ++count) {
    const double middle = (low + high) / 2;
    (falls_short(middle) ? low : high) = middle;
  }
  falls_short(low);
  return sign * low;
}

}  // namespace

conic::PrimalDual knapsack_start(const Polytope& polytope, std::span<const LinkTerms> terms) {
  // Bounds that mean "none" would start the method far away, where it takes everything for rounding.
  if (!std::ranges::all_of(polytope.columns, &Polytope::Column::is_boxed) ||
      std::ranges::any_of(polytope.rows, [](const Polytope::Row& row) { return row.link >= 0; })) {
    return {};
  }
  std::vector<double> x;
  x.reserve(polytope.columns.size());
  for (const Polytope::Column& column : polytope.columns) {
    x.push_back(best_value(column, terms, 0));
  }
  const int row = only_broken_row(polytope, x);
  const double multiplier = row >= 0 ? search_multiplier(polytope, terms, row, x) : 0;
  if (const int broken = only_broken_row(polytope, x);
      row < -1 || (broken != row && broken != -1) || !std::isfinite(multiplier + norm(x))) {
    return {};
  }
  conic::PrimalDual start{std::vector<double>(x.size() + polytope.amounts.size()),
                          std::vector<double>(polytope.conic_rows)};
  for (std::size_t j = 0; j < x.size(); ++j) {
    start.x[polytope.columns[j].unknown] = x[j];
  }
  if (row >= 0) {
    start.z[polytope.rows[row].row] = multiplier;
  }
  return start;
}

}  // namespace saddlenet
