#include "agent/local/newton_direction.hpp"

#include <algorithm>
#include <cmath>

#include "agent/local/conjugate_gradients.hpp"

namespace saddlenet {

NewtonDirection::NewtonDirection(const Program& program)
    : program_(program), scratch_(program.size()), step_(program.size()) {
  for (int row = 0; row < program.cost_row(); ++row) {
    append_union(row, row + 1);
    program.rows.add_to(row, 1, scratch_);
    gather(row);
  }
  std::vector<Term> terms;
  for (int j = 0; j < program.arguments.count(); ++j) {
    terms.clear();
    program.arguments.each(j, [&](int column, double value) { terms.push_back({column, value}); });
    factors_.append(terms);
  }
  for (const Cone& cone : program.cones) {
    append_union(cone.first, cone.first + cone.size);
    append_union(cone.first + 1, cone.first + cone.size);
  }
  weights_.resize(factors_.count() + program.size());
  system_ = make_newton_system(program, factors_);
  // Where the factor fills in, it is worth spending up to half of its cost on doing without it.
  constexpr double kFewestIterations = 100;
  const double iteration_work = 2.0 * static_cast<double>(factors_.columns.size()) + 8.0 * program.size();
  const double iterations = std::min(system_->sparse_work() / 2 / std::max(iteration_work, 1.0), 1e6);
  gradient_iterations_ =
      iterations >= kFewestIterations && program.skew.empty() ? static_cast<int>(iterations) : 0;
}

void NewtonDirection::append_union(int first_row, int end_row) {
  std::vector<Term> terms;
  const auto collect = [&](int column, double /*value*/) { terms.push_back({column, 0}); };
  for (int row = first_row; row < end_row; ++row) {
    program_.rows.each(row, collect);
  }
  for (int j = program_.bend_starts[first_row]; j < program_.bend_starts[end_row]; ++j) {
    program_.arguments.each(j, collect);
  }
  std::ranges::sort(terms, {}, &Term::column);
  const auto same_column = [](const Term& a, const Term& b) { return a.column == b.column; };
  terms.erase(std::unique(terms.begin(), terms.end(), same_column), terms.end());
  factors_.append(terms);
}

void NewtonDirection::gather(int factor) {
  for (int entry = factors_.starts[factor]; entry < factors_.starts[factor + 1]; ++entry) {
    factors_.values[entry] = scratch_[factors_.columns[entry]];
    scratch_[factors_.columns[entry]] = 0;
  }
}

bool NewtonDirection::weigh_rows(const Lagrangian& lagrangian) {
  const int cost_row = program_.cost_row();
  std::copy_n(lagrangian.rigidities().begin(), cost_row, weights_.begin());
  if (program_.bends.empty()) {
    return false;
  }
  bool rewrote = false;
  for (int row = 0; row <= cost_row; ++row) {
    const bool needs_gradient = row < cost_row && program_.bent(row) && weights_[row] != 0;
    for (int j = program_.bend_starts[row]; j < program_.bend_starts[row + 1]; ++j) {
      weights_[cost_row + j] = lagrangian.forces()[row] * lagrangian.curves()[j].curvature;
      if (needs_gradient) {
        program_.arguments.add_to(j, lagrangian.curves()[j].slope, scratch_);
      }
    }
    if (needs_gradient) {
      program_.rows.add_to(row, 1, scratch_);
      gather(row);
      rewrote = true;
    }
  }
  return rewrote;
}

// On the edge, with w = u / |u|, the derivative of the projection is
//     (1, -w) (1, -w)' / 2 + shrink * (I - w w')    with the second term acting on u alone.
bool NewtonDirection::weigh_cones(const Lagrangian& lagrangian) {
  bool rewrote = false;
  int factor = program_.cost_row() + program_.arguments.count();
  for (const Cone& cone : program_.cones) {
    const ConeState state = lagrangian.cone_state(cone, 0);
    const double penalty = state.on_edge ? lagrangian.penalty(cone.first) : 0;
    weights_[factor] = penalty / 2;
    weights_[factor + 1] = -penalty * state.shrink;
    if (state.on_edge) {
      program_.rows.add_to(cone.first, -1, scratch_);
      for (const int target : {factor, factor + 1}) {
        for (int row = cone.first + 1; row < cone.first + cone.size; ++row) {
          program_.rows.add_to(row, lagrangian.cone_entry(row, 0) / state.length, scratch_);
        }
        gather(target);
      }
      rewrote = true;
    }
    factor += 2;
  }
  return rewrote;
}

std::span<const double> NewtonDirection::find(const Lagrangian& lagrangian, bool max_only) {
  const bool rows_changed = weigh_rows(lagrangian);
  const bool cones_changed = weigh_cones(lagrangian);
  const std::span<double> diagonal = std::span(weights_).subspan(factors_.count());
  for (int i = 0; i < program_.size(); ++i) {
    diagonal[i] = lagrangian.diagonal(i);
    step_[i] = max_only && program_.players[i] == Player::kMin ? 0 : -lagrangian.gradient()[i];
  }
  if (rows_changed || cones_changed) {
    factored_weights_.clear();
  }
  if (gradient_iterations_ > 0 &&
      solve_by_conjugate_gradients({diagonal, &factors_, weights_}, gradient_iterations_, step_)) {
    return step_;
  }
  const bool with_skew = lagrangian.is_saddle() && !max_only;
  if (with_skew != factored_with_skew_ || weights_ != factored_weights_) {
    factored_weights_ = weights_;
    factored_with_skew_ = with_skew;
    factored_ = std::ranges::any_of(
        std::initializer_list<double>{1e-15, 1e-12, 1e-8, 1e-2},
        [&](double damping) { return system_->factor(diagonal, factors_, weights_, with_skew, damping); });
  }
  if (factored_) {
    system_->solve(step_);
  } else {
    std::ranges::fill(step_, 0.0);
  }
  return step_;
}

}  // namespace saddlenet
