#include "agent/solver/local/loss_newton.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "agent/base/numeric/dense.hpp"
#include "agent/model/limits.hpp"

namespace saddlenet {
namespace {

/// Null unless the term of the cost is a loss whose arguments hold only variables.
const Node* loss_of(const Model& model, const Term& term) {
  const int variables = model.variable_count();
  const Node* node = term.column < variables ? nullptr : &model.nodes[term.column - variables];
  const auto is_plain = [&](const Form& form) {
    return form.terms.empty() || form.terms.back().column < variables;
  };
  return node != nullptr && node->loss && std::ranges::all_of(node->arguments, is_plain) ? node : nullptr;
}

std::vector<double> move_between(std::span<const double> from, std::vector<double> to) {
  subtract_multiple(to.data(), 1, from.data(), static_cast<int>(to.size()));
  return to;
}

/// The curvature that a damping of 1 adds. It holds a step to about the loss's width.
double unit_damping(const Loss& loss, const Loss::Expansion& expansion) {
  double trace = 0;
  for (std::size_t j = 0; j < expansion.gradient.size(); ++j) {
    trace += expansion.hessian[j * (loss.rank + 1)];
  }
  return std::max(trace / loss.rank, expansion.steepness / loss.width());
}

/// H + ridge I = U' D U, with a unit upper triangle U. Returns U row by row, with D on its diagonal.
std::vector<double> factor_curvature(const Loss::Expansion& expansion, double ridge) {
  constexpr double kLeastPivot = 1e-13;
  const std::size_t order = expansion.gradient.size();
  std::vector<double> rows = expansion.hessian;
  for (std::size_t k = 0; k < order; ++k) {
    double* row = &rows[k * order];
    row[k] += ridge;
    for (std::size_t i = 0; i < k; ++i) {
      const double* above = &rows[i * order];
      subtract_multiple(row + k, above[i] * above[k], above + k, static_cast<int>(order - k));
    }
    row[k] = std::max(row[k], kLeastPivot * expansion.hessian[k * order + k]);
    std::for_each(row + k + 1, row + order, [&](double& entry) { entry = row[k] > 0 ? entry / row[k] : 0; });
  }
  return rows;
}

/// Adds multiples of forms in time that is linear in their terms.
class FormSum {
 public:
  explicit FormSum(int columns) : coefficients_(columns) {}

  void add(double factor, const Form& form) {
    sum_.constant += factor * form.constant;
    for (const Term& term : form.terms) {
      if (coefficients_[term.column] == 0) {
        sum_.terms.push_back({term.column, 0});
      }
      coefficients_[term.column] += factor * term.coefficient;
    }
  }

  Form take() {
    for (Term& term : sum_.terms) {
      term.coefficient = std::exchange(coefficients_[term.column], 0);
    }
    merge_terms(sum_.terms);
    return std::exchange(sum_, {});
  }

 private:
  std::vector<double> coefficients_;
  Form sum_;
};

bool is_finite(const Loss::Expansion& expansion) {
  return std::isfinite(expansion.value + norm(expansion.gradient) + norm(expansion.hessian));
}

}  // namespace

std::vector<double> LossNewton::Part::at(std::span<const double> unknowns) const {
  std::vector<double> values(arguments.size());
  std::ranges::transform(arguments, values.begin(),
                         [&](const Form& form) { return value_of(form, unknowns); });
  return values;
}

std::unique_ptr<LossNewton> LossNewton::of(const Model& model, std::span<const ModelLink> links,
                                           bool tagging) {
  // With an opponent, no cost need fall from step to step.
  const bool suits = model.products.empty() &&
                     std::ranges::any_of(model.objective.terms,
                                         [&](const Term& term) { return loss_of(model, term) != nullptr; });
  return std::unique_ptr<LossNewton>(suits ? new LossNewton(model, links, tagging) : nullptr);
}

LossNewton::LossNewton(Model model, std::span<const ModelLink> links, bool tagging)
    : whole_(std::move(model)), links_(links.begin(), links.end()), tagging_(tagging) {
  whole_.named = {};
  rest_ = whole_;
  rest_.objective.terms.clear();
  for (const Term& term : whole_.objective.terms) {
    if (const Node* node = loss_of(whole_, term)) {
      parts_.push_back({node->loss, term.coefficient, node->arguments});
      expansions_.push_back(node->loss->expand(std::vector<double>(node->arguments.size())));
      least_cost_ += term.coefficient * node->loss->weights.front() *
                     std::min(node->loss->width() * node->loss->width(), 1.0);
      tail_size_ += node->arguments.size();
    } else {
      rest_.objective.terms.push_back(term);
    }
  }
  rebuild(0);
}

LoweredModel LossNewton::lowered_with(const Model& model, std::span<const ModelLink> links,
                                      std::vector<TaggedRows>& tags) const {
  LoweredModel lowered = tagging_ ? lower_with_tags(model, links) : lower_model(model, links, true);
  tags = std::move(lowered.tagged);
  return lowered;
}

LocalSolver& LossNewton::written_out() {
  if (!written_solver_) {
    written_solver_.emplace(lowered_with(whole_, links_, written_tags_));
  }
  return *written_solver_;
}

// With y = U (u - centre), the expansion is the sum of (U'^-1 gradient)_k y_k + D_k y_k^2 / 2.
void LossNewton::rebuild(double damping) {
  std::vector<ModelLink> links = links_;
  FormSum sum(rest_.variable_count());
  damping_ = damping;
  expansion_terms_.clear();
  for (std::size_t place = 0; place < parts_.size(); ++place) {
    const Part& part = parts_[place];
    const Loss::Expansion& expansion = expansions_[place];
    const std::size_t order = part.arguments.size();
    const std::vector<double> rows =
        is_finite(expansion) ? factor_curvature(expansion, damping * unit_damping(*part.loss, expansion))
                             : std::vector<double>(order * order);
    std::vector<double> prices = expansion.gradient;
    for (std::size_t k = 0; k < order; ++k) {
      double shift = 0;
      for (std::size_t j = k; j < order; ++j) {
        const double entry = j == k ? 1 : rows[k * order + j];
        sum.add(entry, part.arguments[j]);
        shift -= entry * expansion.centre[j];
        prices[j] -= j == k ? 0 : entry * prices[k];
      }
      links.push_back({sum.take(), true});
      expansion_terms_.push_back({part.weight * prices[k], part.weight * rows[k * order + k], shift});
    }
  }
  LoweredModel lowered = lowered_with(rest_, links, step_tags_);
  state_size_ = lowered.problem.columns() + tail_size_;
  row_count_ = lowered.problem.rows();
  step_solver_.emplace(std::move(lowered));
}

LocalState LossNewton::resume(const LocalState& state) {
  std::vector<double> tail(tail_size_);
  LocalState step = state;
  if (!state.x.empty()) {
    std::ranges::copy(std::span(state.x).last(tail_size_), tail.begin());
    step.x.resize(state.x.size() - tail_size_);
  }
  bool changed = tail.back() != damping_;
  std::span<const double> centres = tail;
  for (std::size_t place = 0; place < parts_.size(); ++place) {
    const std::span<const double> centre = centres.first(parts_[place].arguments.size());
    centres = centres.subspan(centre.size());
    if (!std::ranges::equal(centre, expansions_[place].centre)) {
      expansions_[place] = parts_[place].loss->expand(centre);
      changed = true;
    }
  }
  if (changed) {
    rebuild(tail.back());
  }
  return step;
}

LocalState LossNewton::with_expansions(LocalState step) const {
  for (const Loss::Expansion& expansion : expansions_) {
    step.x.insert(step.x.end(), expansion.centre.begin(), expansion.centre.end());
  }
  step.x.push_back(damping_);
  return step;
}

LocalTerms LossNewton::with_expansions(LocalTerms terms) const {
  terms.links.insert(terms.links.end(), expansion_terms_.begin(), expansion_terms_.end());
  return terms;
}

// An expansion's slope is off by about the square of the distance from its centre. Since that says little of
// Huber's kinks, a distance is also too long once the steps have become far shorter.
bool LossNewton::lags_little(const LocalState& step, const LocalState& before) const {
  constexpr double kNegligible = 1e-9;
  constexpr double kFarthest = 0.5;
  constexpr double kLeastError = 1e-3;
  constexpr double kShareOfStep = 0.4;
  for (std::size_t place = 0; place < parts_.size(); ++place) {
    const Part& part = parts_[place];
    const std::vector<double>& centre = expansions_[place].centre;
    const std::vector<double> u = part.at(step.x);
    const double distance = norm(move_between(centre, u)) / part.loss->width();
    const double stride =
        norm(move_between(before.x.empty() ? std::vector<double>(u.size()) : part.at(before.x), u)) /
        part.loss->width();
    if (!(distance <= kNegligible ||
          (distance <= kFarthest && distance * std::max(distance, kLeastError) <= kShareOfStep * stride))) {
      return false;
    }
  }
  return damping_ == 0;
}

double LossNewton::gap_at(const LocalState& step) const {
  double gap = 0;
  for (std::size_t place = 0; place < parts_.size(); ++place) {
    const Part& part = parts_[place];
    const Loss::Expansion& expansion = expansions_[place];
    gap += part.weight * part.loss->gap(expansion, damping_ * unit_damping(*part.loss, expansion),
                                        part.at(step.x), conic::kHorizon);
  }
  return gap;
}

double LossNewton::losses_at_centres() const {
  double sum = 0;
  for (std::size_t place = 0; place < parts_.size(); ++place) {
    sum += parts_[place].weight * expansions_[place].value;
  }
  return sum;
}

// The step minimises a convex function with the curvature C, so from a feasible centre it promises at least
// d'C d / 2, whatever the rest of the model is.
bool LossNewton::gains(const Expansions& reached, double damping) const {
  constexpr double kForgone = 0.8;
  constexpr double kRounding = 1e-13;
  double excess = 0;
  for (std::size_t place = 0; place < parts_.size(); ++place) {
    const Loss::Expansion& from = expansions_[place];
    const std::vector<double> move = move_between(from.centre, reached[place].centre);
    const double promised =
        (from.curvature_along(move) + damping * unit_damping(*parts_[place].loss, from) * dot(move, move)) /
        2;
    const double rise = reached[place].value - from.value - dot(from.gradient, move);
    excess += parts_[place].weight * (rise - (1 + kForgone) * promised - kRounding * from.value);
  }
  return excess <= 0 && std::ranges::all_of(reached, is_finite);
}

std::optional<SolveStatus> LossNewton::iterate(const LocalTerms& terms, double tolerance, LocalState& state,
                                               bool may_lag) {
  constexpr int kMostSteps = 150;
  constexpr int kLaggingSteps = 3;
  constexpr double kDampingPace = 4;
  const LocalState before = resume(state);
  LocalState step = before;
  double next_damping = 1 / kDampingPace;
  for (int count = 0; count < kMostSteps && std::ranges::all_of(expansions_, is_finite); ++count) {
    LocalState trial = step;
    linear_solves_ -= step_solver_->linear_solves();
    const SolveStatus status = step_solver_->solve(with_expansions(terms), tolerance, trial);
    linear_solves_ += step_solver_->linear_solves();
    // The constraints are the true ones, and a ray that damping does not stop leaves the losses alone.
    if (status == SolveStatus::kInfeasible || (status == SolveStatus::kImprovingRay && damping_ >= 1)) {
      return status;
    }
    Expansions reached;
    if (has_point(status)) {
      if ((may_lag && lags_little(trial, before)) ||
          ((!may_lag || count >= kLaggingSteps) &&
           gap_at(trial) <= tolerance * (losses_at_centres() + least_cost_))) {
        state = with_expansions(std::move(trial));
        return status;
      }
      for (const Part& part : parts_) {
        reached.push_back(part.loss->expand(part.at(trial.x)));
      }
    }
    double damping = 0;
    if (reached.empty() || !gains(reached, damping_)) {
      damping = damping_ > 0 ? kDampingPace * damping_ : next_damping;
    } else {
      next_damping = damping_ > 0 ? damping_ / kDampingPace : next_damping;
      damping = gains(reached, 0) ? 0 : next_damping;
      expansions_ = std::move(reached);
      step = std::move(trial);
    }
    rebuild(damping);
  }
  return std::nullopt;
}

SolveStatus LossNewton::solve(const LocalTerms& terms, double tolerance, LocalState& state, bool may_lag) {
  if (!is_written_out(state)) {
    if (const std::optional<SolveStatus> status = iterate(terms, tolerance, state, may_lag)) {
      return *status;
    }
    if (loss_size(whole_) > limits::kAgentTerms) {
      if (state.x.empty()) {
        state = with_expansions(
            LocalState{std::vector<double>(state_size_ - tail_size_), std::vector<double>(row_count_)});
      }
      return SolveStatus::kInaccurate;
    }
  }
  LocalState written = is_written_out(state) ? state : LocalState{};
  linear_solves_ -= written_out().linear_solves();
  const SolveStatus status = written_out().solve(terms, tolerance, written);
  linear_solves_ += written_out().linear_solves();
  if (has_point(status)) {
    state = std::move(written);
  }
  return status;
}

conic::OptimalityError LossNewton::check(const LocalTerms& terms, const LocalState& state) {
  if (is_written_out(state)) {
    return written_out().check(terms, state);
  }
  const LocalState step = resume(state);
  conic::OptimalityError error = step_solver_->check(with_expansions(terms), step);
  error.gap += gap_at(step);
  error.objective += losses_at_centres();
  error.cost_size += losses_at_centres();
  return error;
}

bool LossNewton::fits(const LocalState& state) {
  return is_written_out(state)
             ? written_out().fits(state)
             : state.x.empty() || (state.x.size() == state_size_ && state.z.size() == row_count_);
}

}  // namespace saddlenet
