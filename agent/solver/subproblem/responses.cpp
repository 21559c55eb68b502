// The part of ModelSubproblem that solves the agent's own problem under a method's terms.
#include <algorithm>
#include <cmath>
#include <utility>

#include "agent/shared/common/work.hpp"
#include "agent/solver/subproblem/model_subproblem.hpp"

namespace saddlenet {

ModelSolver& ModelSubproblem::solver() {
  if (!solver_) {
    const auto own = bind();
    solver_.emplace(own->model, own->links);
    Archive::expect(solver_->fits(response_));
  }
  return *solver_;
}

Form ModelSubproblem::excess_form(int row) const {
  const auto own = bind();
  return (link_of_[row] >= 0 ? own->links[link_of_[row]].form : Form{}) +
         constant_form(layout_.entries[row].excess(0));
}

LocalTerms ModelSubproblem::plain_terms() const {
  return {std::vector<LinkTerms>(link_of_.size() - std::ranges::count(link_of_, -1)), {}};
}

void ModelSubproblem::link_through(std::span<const int> entries, std::vector<Form> forms) {
  const auto own = bind();
  std::vector<ModelLink> links = own->links;
  for (std::size_t k = 0; k < entries.size(); ++k) {
    links[link_of_[entries[k]]].form = std::move(forms[k]);
  }
  relinked_ = std::make_unique<ModelSolver>(own->model, links);
}

void ModelSubproblem::weigh_factor() {
  const StepShape shape = solver().step_shape();
  const double factor = shape.factor_operations * kWork.factor_operation;
  const double stated = static_cast<double>(size_) * kWork.solves_per_step;
  const double step = stated + factor +
                      std::max(shape.factor_entries - static_cast<double>(size_), 0.0) * layout_.size() *
                          kWork.dense_operation;
  const double unstated = step * (shape.curved ? kWork.curved_slowdown : 1) - stated;
  factor_work_ = static_cast<std::int64_t>(factor);
  work_ -= responded_ ? 0 : static_cast<std::int64_t>(kWork.most_indulgence * kWork.newton_steps * unstated);
}

SolveStatus ModelSubproblem::respond(const LocalTerms& terms, double tolerance, std::vector<double>& point) {
  if (factor_work_ < 0) {
    weigh_factor();
  }
  responded_ = true;
  const std::int64_t solves_before = responder().linear_solves();
  const SolveStatus status = responder().solve(terms, tolerance, response_, true);
  // One solve may do with the last factor. Of more, about every other needs a new one.
  const std::int64_t solves = responder().linear_solves() - solves_before;
  work_ += size_ * (1 + solves) + factor_work_ * (solves / 2);
  if (has_point(status)) {
    point.assign(response_.x.begin(), response_.x.begin() + variable_count_);
    if (has_domains_ || !responder().kept_bounds()) {
      read_point(response_.x, point);
    }
  }
  return status;
}

void ModelSubproblem::read_point(std::span<const double> unknowns, std::span<double> point) const {
  const auto own = bind();
  read_variables(own->model, unknowns, point);
}

bool ModelSubproblem::responded_roughly(const LocalTerms& terms) {
  constexpr double kRough = 1e-2;
  return responder().check(terms, response_).relative() <= kRough;
}

SolveStatus ModelSubproblem::check_alone() {
  LocalTerms terms = plain_terms();
  for (int entry = 0; entry < layout_.size(); ++entry) {
    const double scale = entry_scales_[entry] > 0 ? entry_scales_[entry] : 1;
    if (link_of_[entry] >= 0) {
      terms.links[link_of_[entry]].penalty = (cost_scale_ > 0 ? cost_scale_ : 1) / (scale * scale);
    }
  }
  LocalState fresh;
  return solver().solve(terms, kResponseTolerance, fresh);
}

BestResponse ModelSubproblem::best_response(std::span<const double> multipliers, bool with_cost,
                                            std::span<const double> centre, double reach) {
  const auto own = bind();
  Model boxed = own->model;
  for (std::size_t i = 0; i < centre.size(); ++i) {
    const double radius = reach * (1 + std::abs(centre[i]));
    boxed.lower[i] = std::isinf(boxed.lower[i]) ? centre[i] - radius : boxed.lower[i];
    boxed.upper[i] = std::isinf(boxed.upper[i]) ? centre[i] + radius : boxed.upper[i];
  }
  // A row without a multiplier stays out, as its atoms' epigraph variables could grow without limit.
  std::vector<ModelLink> links;
  LocalTerms terms;
  for (int row = 0; row < layout_.row_count; ++row) {
    if (link_of_[row] >= 0 && multipliers[row] != 0) {
      links.push_back(own->links[link_of_[row]]);
      terms.links.push_back({.price = multipliers[row]});
    }
  }
  if (!with_cost) {
    boxed.objective = {};
    boxed.products.clear();
  }
  ModelSolver solver(boxed, links);
  LocalState state;
  BestResponse found{solver.solve(terms, kResponseTolerance, state), {centre.begin(), centre.end()}};
  if (has_point(found.status)) {
    read_variables(boxed, state.x, found.point);
  }
  return found;
}

}  // namespace saddlenet
