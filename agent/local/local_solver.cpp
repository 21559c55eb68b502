#include "agent/local/local_solver.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "agent/model/evaluate.hpp"

namespace saddlenet {

LocalSolver::LocalSolver(const Model& model, std::span<const ModelLink> links, bool with_cost)
    : LocalSolver(model, lower_model(model, links, with_cost)) {}

LocalSolver::LocalSolver(const Model& model, LoweredModel lowered)
    : model_(model),
      links_(std::move(lowered.links)),
      product_slopes_(std::move(lowered.product_slopes)),
      product_entries_(std::move(lowered.product_entries)),
      solver_(std::move(lowered.problem)) {
  const conic::Problem& problem = solver_.problem();
  for (const LoweredLink& link : links_) {
    link_constants_.push_back(problem.b[link.row]);
  }
  for (const int entry : product_entries_) {
    product_values_.push_back(problem.P.values[entry]);
  }
  if (!product_slopes_.empty()) {
    cost_slopes_ = problem.q;
  }
}

void LocalSolver::load(const LocalTerms& terms) {
  conic::Problem& problem = solver_.problem();
  if (!cost_slopes_.empty()) {
    const bool opposed = !terms.opposed_slopes.empty();
    const std::vector<double>& slopes = opposed ? terms.opposed_slopes : product_slopes_;
    problem.q = cost_slopes_;
    for (std::size_t j = 0; j < slopes.size(); ++j) {
      problem.q[j] += slopes[j];
    }
    for (std::size_t k = 0; k < product_entries_.size(); ++k) {
      problem.P.values[product_entries_[k]] = opposed ? 0 : product_values_[k];
    }
  }
  for (std::size_t k = 0; k < links_.size(); ++k) {
    problem.q[links_[k].column] = terms.links[k].price;
    problem.P.values[links_[k].curvature] = terms.links[k].penalty;
    problem.b[links_[k].row] = link_constants_[k] - terms.links[k].shift;
  }
}

// Each r and its multiplier follow the new terms at once, while the variables stay.
void LocalSolver::follow_links(const LocalTerms& terms, LocalState& state) const {
  const conic::Problem& problem = solver_.problem();
  for (std::size_t k = 0; k < links_.size(); ++k) {
    const LinkTerms& link = terms.links[k];
    const int row = links_[k].row;
    double& amount = state.x[links_[k].column] = 0;
    amount = problem.A.dot(row, state.x) - problem.b[row];
    state.z[row] = link.price + link.penalty * amount;
    if (state.z[row] < 0 && link.penalty > 0 && row >= problem.cones.front().size) {
      amount = -link.price / link.penalty;
      state.z[row] = 0;
    }
  }
}

SolveStatus LocalSolver::solve(const LocalTerms& terms, double tolerance, LocalState& state) {
  constexpr double kLeeway = 100;
  prefetch(links_, link_constants_, state.x, state.z);
  solver_.prefetch();
  load(terms);
  if (!state.x.empty()) {
    thread_local LocalState trial;
    trial = state;
    follow_links(terms, trial);
    if (solver_.settle(trial, kLeeway * tolerance)) {
      state = trial;
      return SolveStatus::kSolved;
    }
  }
  conic::Solution solution = solver_.solve(tolerance, kLeeway * tolerance);
  if (solution.verdict == conic::Verdict::kInfeasible) {
    return SolveStatus::kInfeasible;
  }
  if (solution.verdict == conic::Verdict::kImprovingRay) {
    return SolveStatus::kImprovingRay;
  }
  state = std::move(solution.point);
  return solution.verdict == conic::Verdict::kOptimal ? SolveStatus::kSolved : SolveStatus::kInaccurate;
}

conic::OptimalityError LocalSolver::check(const LocalTerms& terms, const LocalState& state) {
  load(terms);
  return conic::check_optimality(solver_.problem(), state);
}

void read_variables(const Model& model, std::span<const double> unknowns, std::span<double> point) {
  for (std::size_t i = 0; i < point.size(); ++i) {
    point[i] = std::min(std::max(unknowns[i], model.lower[i]), model.upper[i]);
  }
  nudge_into_domains(model, point);
}

bool LocalSolver::fits(const LocalState& state) const {
  return state.x.empty() || (std::ssize(state.x) == solver_.problem().columns() &&
                             std::ssize(state.z) == solver_.problem().rows());
}

}  // namespace saddlenet
