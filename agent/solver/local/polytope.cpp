#include "agent/solver/local/polytope.hpp"

#include <algorithm>
#include <cmath>

#include "agent/solver/local/active_rows.hpp"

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

/// Otherwise the conic solver does better, with its fill-reducing order and a factor that it keeps.
bool has_narrow_components(const Polytope& polytope, ActiveRows& equalities) {
  constexpr std::size_t kFewRows = 24;
  constexpr int kOperationsPerEntry = 6;
  const std::vector<double> compliances(polytope.columns.size(), 1.0);
  const std::vector<ActiveRows::Softness> softness(polytope.rows.size(), {.compliance = 1});
  std::vector<bool> done(polytope.rows.size());
  for (int i = 0; i < std::ssize(done); ++i) {
    if (equalities.has(i) && !done[i]) {
      equalities.gather(i, compliances);
      if (equalities.rows().size() > kFewRows &&
          !equalities.factor(compliances, softness, kOperationsPerEntry * equalities.entry_count())) {
        return false;
      }
      for (const int row : equalities.rows()) {
        done[row] = true;
      }
    }
  }
  return true;
}

/// Takes away, one after another, the equalities that are the last to hold a column without a cost.
void find_definitions(Polytope& polytope, const ActiveRows& equalities) {
  std::vector<int> counts(polytope.columns.size());
  std::vector<int> loose;
  for (int j = 0; j < std::ssize(counts); ++j) {
    equalities.each_in(j, [&](int /*row*/, double /*value*/) { ++counts[j]; });
    loose.insert(loose.end(), counts[j] == 1 ? 1 : 0, j);
  }
  while (!loose.empty()) {
    const int j = loose.back();
    loose.pop_back();
    Polytope::Column& column = polytope.columns[j];
    equalities.each_in(j, [&](int i, double value) {
      Polytope::Row& row = polytope.rows[i];
      if (row.defined >= 0 || row.link >= 0 || value == 0 || !column.is_costless() ||
          column.lower.limit == column.upper.limit) {
        return;
      }
      row.defined = j;
      column.definer = i;
      polytope.definitions.push_back(i);
      polytope.matrix.each(i, [&](int other, double /*value*/) {
        loose.insert(loose.end(), --counts[other] == 1 ? 1 : 0, other);
      });
    });
  }
  std::ranges::reverse(polytope.definitions);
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
  if (!is_separable_and_linear(problem)) {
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
      polytope.rows.push_back({i, link_of[i], equality, -1, problem.b[i], sizes.rows[i]});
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
  ActiveRows equalities;
  equalities.reset(rows, static_cast<int>(polytope.columns.size()));
  for (int i = 0; i < rows.count(); ++i) {
    if (polytope.rows[i].equality) {
      equalities.add(i);
    }
  }
  if (std::ranges::any_of(polytope.columns, crossed) || !has_narrow_components(polytope, equalities)) {
    return std::nullopt;
  }
  find_definitions(polytope, equalities);
  find_least_magnitudes(problem, sizes, polytope);
  return polytope;
}

}  // namespace saddlenet
