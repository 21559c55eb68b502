#include "agent/solver/local/problem_writer.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

#include "agent/solver/local/faces.hpp"

namespace saddlenet {

ProblemWriter::ProblemWriter(std::span<const Player> variables) {
  for (const Player player : variables) {
    add_unknown(player);
  }
}

int ProblemWriter::add_unknown(Player player) {
  lowered_.problem.q.push_back(0);
  lowered_.problem.maximised.push_back(player == Player::kMax);
  curvatures_.emplace_back();
  return lowered_.problem.columns() - 1;
}

void ProblemWriter::link(const Form& form, bool equality, Player player) {
  SlackRows& slacks = equality ? rows_.equalities : rows_.inequalities;
  const int column = add_unknown(player);
  lowered_.links.push_back({.row = slacks.rows.count(), .column = column});
  link_is_equality_.push_back(equality);
  slacks.add(column_form(column) - form);
  // Keeps a place in P for the method's penalty.
  curvatures_[column].push_back({column, 1});
}

void ProblemWriter::joint_row(const Form& form, bool slack) {
  const int column = slack ? add_unknown(Player::kMin) : -1;
  lowered_.joint_rows.push_back({.row = rows_.equalities.rows.count(), .column = column});
  zero(slack ? -1 * (form + column_form(column)) : -1 * form);
  if (slack) {
    nonnegative(column_form(column));
  }
}

void ProblemWriter::product(const Form& min_side, const Form& max_side) {
  lowered_.product_slopes.resize(lowered_.problem.columns());
  add_slopes(min_side, max_side.constant, lowered_.product_slopes);
  add_slopes(max_side, -min_side.constant, lowered_.product_slopes);
  for (const Term& low : min_side.terms) {
    for (const Term& high : max_side.terms) {
      curvatures_[low.column].push_back({high.column, low.coefficient * high.coefficient});
      curvatures_[high.column].push_back({low.column, -low.coefficient * high.coefficient});
    }
  }
}

void ProblemWriter::second_order(const Form& head, std::span<const Form> tail) {
  rows_.curved_blocks.push_back(
      {conic::ConeKind::kSecondOrder, rows_.curved.rows.count(), static_cast<int>(tail.size()) + 1});
  rows_.curved.add(head);
  for (const Form& form : tail) {
    rows_.curved.add(form);
  }
}

void ProblemWriter::three_rows(conic::ConeKind kind, const Form& x, const Form& y, const Form& z,
                               double exponent) {
  rows_.curved_blocks.push_back({kind, rows_.curved.rows.count(), 3, exponent});
  for (const Form* form : {&x, &y, &z}) {
    rows_.curved.add(*form);
  }
}

void ProblemWriter::exponential(const Form& x, const Form& y, const Form& z) {
  three_rows(conic::ConeKind::kExponential, x, y, z, 0);
}

void ProblemWriter::power(const Form& x, const Form& y, const Form& z, double exponent) {
  three_rows(conic::ConeKind::kPower, x, y, z, exponent);
}

void ProblemWriter::semidefinite(std::span<const Form> triangle) {
  rows_.curved_blocks.push_back(
      {conic::ConeKind::kSemidefinite, rows_.curved.rows.count(), static_cast<int>(triangle.size())});
  for (int i = 0; i < conic::side_of(triangle.size()); ++i) {
    for (int j = 0; j <= i; ++j) {
      rows_.curved.add((i == j ? 1 : std::numbers::sqrt2) * triangle[conic::triangle_place(i, j)]);
    }
  }
}

int ProblemWriter::next_row(conic::ConeKind kind) const {
  return (kind == conic::ConeKind::kZero          ? rows_.equalities
          : kind == conic::ConeKind::kNonnegative ? rows_.inequalities
                                                  : rows_.curved)
      .rows.count();
}

void ProblemWriter::cost(const Form& form) {
  add_slopes(form, 1, lowered_.problem.q);
  lowered_.problem.constant += form.constant;
}

// A residual gets an unknown of its own. Multiplying it out would square the condition of a least-squares
// fit.
void ProblemWriter::squared_cost(const Form& form, double weight) {
  Term root = form.terms.empty() ? Term{} : form.terms.front();
  if (form.terms.size() != 1 || form.constant != 0) {
    root = {add_unknown(player_), 1};
    zero(column_form(root.column) - form);
  }
  curvatures_[root.column].push_back({root.column, 2 * weight * root.coefficient * root.coefficient});
}

void ProblemWriter::reduce_faces() {
  std::vector<int> partial(lowered_.joint_rows.size());
  std::ranges::transform(lowered_.joint_rows, partial.begin(), &LoweredLink::row);
  saddlenet::reduce_faces(rows_, lowered_.problem.columns(), partial);
}

LoweredModel ProblemWriter::finish() {
  conic::Problem& problem = lowered_.problem;
  const int equality_count = rows_.equalities.rows.count();
  const int linear_count = equality_count + rows_.inequalities.rows.count();
  problem.cones = {{conic::ConeKind::kZero, 0, equality_count},
                   {conic::ConeKind::kNonnegative, equality_count, rows_.inequalities.rows.count()}};
  for (conic::ConeBlock block : rows_.curved_blocks) {
    block.first += linear_count;
    problem.cones.push_back(block);
  }
  const std::size_t entry_count = rows_.equalities.rows.values.size() +
                                  rows_.inequalities.rows.values.size() + rows_.curved.rows.values.size();
  problem.A.columns.reserve(entry_count);
  problem.A.values.reserve(entry_count);
  for (const SlackRows* slacks : {&rows_.equalities, &rows_.inequalities, &rows_.curved}) {
    for (int row = 0; row < slacks->rows.count(); ++row) {
      slacks->rows.each(row, [&](int column, double value) { problem.A.add(column, value); });
      problem.A.end_row();
    }
    problem.b.insert(problem.b.end(), slacks->constants.begin(), slacks->constants.end());
  }
  for (int row = 0; row < problem.columns(); ++row) {
    merge_terms(curvatures_[row]);
    for (const Term& term : curvatures_[row]) {
      if (problem.maximised[term.column] != problem.maximised[row]) {
        lowered_.product_entries.push_back(static_cast<int>(problem.P.values.size()));
      }
      problem.P.add(term.column, term.coefficient);
    }
    problem.P.end_row();
  }
  for (std::size_t k = 0; k < lowered_.links.size(); ++k) {
    LoweredLink& link = lowered_.links[k];
    link.row += link_is_equality_[k] ? 0 : equality_count;
    link.curvature = problem.P.starts[link.column];
    problem.P.values[link.curvature] = 0;
  }
  for (TaggedRows& rows : lowered_.tagged) {
    rows.first += rows.kind == conic::ConeKind::kZero          ? 0
                  : rows.kind == conic::ConeKind::kNonnegative ? equality_count
                                                               : linear_count;
  }
  return std::move(lowered_);
}

}  // namespace saddlenet
