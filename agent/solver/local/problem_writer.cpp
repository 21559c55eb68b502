#include "agent/solver/local/problem_writer.hpp"

#include <cmath>
#include <numbers>
#include <utility>

namespace saddlenet {

void ProblemWriter::Slacks::add(const Form& form) {
  for (const Term& term : form.terms) {
    rows.add(term.column, -term.coefficient);
  }
  rows.end_row();
  constants.push_back(form.constant);
}

void ProblemWriter::Slacks::move_to(conic::Problem& problem) const {
  for (int row = 0; row < rows.count(); ++row) {
    rows.each(row, [&](int column, double value) { problem.A.add(column, value); });
    problem.A.end_row();
  }
  problem.b.insert(problem.b.end(), constants.begin(), constants.end());
}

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
  Slacks& slacks = equality ? equalities_ : inequalities_;
  const int column = add_unknown(player);
  lowered_.links.push_back({.row = slacks.rows.count(), .column = column});
  link_is_equality_.push_back(equality);
  slacks.add(column_form(column) - form);
  // Keeps a place in P for the method's penalty.
  curvatures_[column].push_back({column, 1});
}

void ProblemWriter::joint_row(const Form& form, bool slack) {
  const int column = slack ? add_unknown(Player::kMin) : -1;
  lowered_.joint_rows.push_back({.row = equalities_.rows.count(), .column = column});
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
  curved_blocks_.push_back(
      {conic::ConeKind::kSecondOrder, curved_.rows.count(), static_cast<int>(tail.size()) + 1});
  curved_.add(head);
  for (const Form& form : tail) {
    curved_.add(form);
  }
}

void ProblemWriter::three_rows(conic::ConeKind kind, const Form& x, const Form& y, const Form& z,
                               double exponent) {
  curved_blocks_.push_back({kind, curved_.rows.count(), 3, exponent});
  for (const Form* form : {&x, &y, &z}) {
    curved_.add(*form);
  }
}

void ProblemWriter::exponential(const Form& x, const Form& y, const Form& z) {
  three_rows(conic::ConeKind::kExponential, x, y, z, 0);
}

void ProblemWriter::power(const Form& x, const Form& y, const Form& z, double exponent) {
  three_rows(conic::ConeKind::kPower, x, y, z, exponent);
}

void ProblemWriter::semidefinite(std::span<const Form> triangle) {
  curved_blocks_.push_back(
      {conic::ConeKind::kSemidefinite, curved_.rows.count(), static_cast<int>(triangle.size())});
  for (int i = 0; i < conic::side_of(triangle.size()); ++i) {
    for (int j = 0; j <= i; ++j) {
      curved_.add((i == j ? 1 : std::numbers::sqrt2) * triangle[conic::triangle_place(i, j)]);
    }
  }
}

int ProblemWriter::next_row(conic::ConeKind kind) const {
  return (kind == conic::ConeKind::kZero          ? equalities_
          : kind == conic::ConeKind::kNonnegative ? inequalities_
                                                  : curved_)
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

LoweredModel ProblemWriter::finish() {
  conic::Problem& problem = lowered_.problem;
  const int equality_count = equalities_.rows.count();
  const int linear_count = equality_count + inequalities_.rows.count();
  problem.cones = {{conic::ConeKind::kZero, 0, equality_count},
                   {conic::ConeKind::kNonnegative, equality_count, inequalities_.rows.count()}};
  for (conic::ConeBlock block : curved_blocks_) {
    block.first += linear_count;
    problem.cones.push_back(block);
  }
  const std::size_t entry_count =
      equalities_.rows.values.size() + inequalities_.rows.values.size() + curved_.rows.values.size();
  problem.A.columns.reserve(entry_count);
  problem.A.values.reserve(entry_count);
  for (const Slacks* slacks : {&equalities_, &inequalities_, &curved_}) {
    slacks->move_to(problem);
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
