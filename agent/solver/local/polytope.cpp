#include "agent/solver/local/polytope.hpp"

#include <algorithm>
#include <cmath>

namespace saddlenet {
namespace {

bool is_separable_and_linear(const conic::Problem& problem) {
  for (int j = 0; j < problem.columns(); ++j) {
    if (problem.is_maximised(j) || problem.P.length(j) > 1 ||
        (problem.P.length(j) == 1 && problem.P.columns[problem.P.starts[j]] != j)) {
      return false;
    }
  }
  return std::ranges::all_of(problem.cones, &conic::ConeBlock::polyhedral);
}

void mark_lazy_rows(Polytope& polytope) {
  for (int i = 0; i < polytope.matrix.count(); ++i) {
    Polytope::Row& row = polytope.rows[i];
    row.lazy = row.link < 0 && !row.equality;
    polytope.matrix.each(
        i, [&](int j, double /*value*/) { row.lazy = row.lazy && polytope.columns[j].is_boxed(); });
  }
}

void add_bound(Polytope::Column& column, int row, double coefficient, double right_side, bool equality) {
  const Polytope::Single bound{row, coefficient, right_side / coefficient};
  if ((equality || coefficient < 0) && bound.limit > column.lower.limit) {
    column.lower = bound;
  }
  if ((equality || coefficient > 0) && bound.limit < column.upper.limit) {
    column.upper = bound;
  }
}

/// As conic::magnitudes_of finds them at the point 0.
void find_least_magnitudes(const conic::Problem& problem, const conic::Equilibration& sizes,
                           Polytope& polytope) {
  const conic::Magnitudes found = magnitudes_of(
      problem, sizes, {std::vector<double>(problem.columns()), std::vector<double>(problem.rows())});
  polytope.least_primal = found.primal;
  polytope.least_dual = found.dual;
}

}  // namespace

std::optional<Polytope> polytope_of(const conic::Problem& problem, const conic::Equilibration& sizes,
                                    std::span<const LoweredLink> links) {
  if (problem.columns() - std::ssize(links) > Polytope::kMostColumns || !is_separable_and_linear(problem)) {
    return std::nullopt;
  }
  Polytope polytope{.conic_rows = problem.rows()};
  std::vector<int> link_of(problem.rows(), -1);
  std::vector<int> column_of(problem.columns());
  polytope.amounts.reserve(links.size());
  for (const LoweredLink& link : links) {
    link_of[link.row] = static_cast<int>(polytope.amounts.size());
    column_of[link.column] = -1;
    polytope.amounts.push_back(link.column);
  }
  polytope.columns.reserve(problem.columns() - links.size());
  for (int j = 0; j < problem.columns(); ++j) {
    if (column_of[j] == 0) {
      column_of[j] = static_cast<int>(polytope.columns.size());
      const double curvature = problem.P.length(j) > 0 ? problem.P.values[problem.P.starts[j]] : 0;
      polytope.columns.push_back({j, problem.q[j], curvature, sizes.columns[j]});
    }
  }
  SparseRows& rows = polytope.matrix;
  rows.reserve_like(problem.A);
  for (int i = 0; i < problem.rows(); ++i) {
    const bool equality = i < problem.cones.front().size;
    problem.A.each(i, [&](int column, double value) {
      if (column_of[column] >= 0) {
        rows.add(column_of[column], value);
      }
    });
    const bool single = std::ssize(rows.columns) == rows.starts.back() + 1;
    Polytope::Column* column = single ? &polytope.columns[rows.columns.back()] : nullptr;
    if (column == nullptr || (link_of[i] >= 0 && column->link >= 0)) {
      rows.end_row();
      polytope.rows.push_back({i, link_of[i], equality, false, problem.b[i], sizes.rows[i]});
      continue;
    }
    if (link_of[i] < 0) {
      add_bound(*column, i, rows.values.back(), problem.b[i], equality);
    } else {
      column->hinge = {i, rows.values.back(), problem.b[i]};
      column->link = link_of[i];
      column->link_is_equality = equality;
    }
    rows.columns.pop_back();
    rows.values.pop_back();
  }
  const auto crossed = [](const Polytope::Column& column) {
    return !(column.lower.limit <= column.upper.limit);
  };
  if (std::ranges::count(polytope.rows, true, &Polytope::Row::equality) > Polytope::kMostActiveRows ||
      std::ranges::any_of(polytope.columns, crossed)) {
    return std::nullopt;
  }
  mark_lazy_rows(polytope);
  find_least_magnitudes(problem, sizes, polytope);
  return polytope;
}

}  // namespace saddlenet
