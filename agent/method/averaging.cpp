#include "agent/method/averaging.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

#include "agent/local/projection.hpp"

namespace saddlenet {

double learning_rate(const SolverOptions& options, std::int64_t round) {
  switch (options.rate_schedule) {
    case RateSchedule::kDoubling:
      return options.rate_scale /
             std::sqrt(static_cast<double>(std::bit_floor(static_cast<std::uint64_t>(round))));
    case RateSchedule::kInverseSqrt:
      return options.rate_scale / std::sqrt(static_cast<double>(round));
    case RateSchedule::kHarmonic:
      return options.rate_scale / static_cast<double>(round);
    case RateSchedule::kConstant:
      break;
  }
  return options.rate_scale;
}

Averaging::Averaging(Context& context)
    : context_(context),
      bound_(context),
      rate_(learning_rate(context.setup.solver, 1)),
      point_(context.starting_point()),
      point_sum_(point_.size()),
      potential_sum_(context.layout().size()),
      charge_sum_(context.layout().size() - context.layout().row_count),
      step_(context.layout().size()) {
  if (context.model == nullptr || context.accept(context.model->check_alone())) {
    context.participant->project(point_);
  }
  if (!context.accept_finite(point_, "starting values")) {
    std::ranges::fill(point_, 0.0);
  }
  potentials_ = context.starting_potentials(point_);
  if (context.setup.solver.rate_scale == 0) {
    gauge_.emplace(context, point_, potentials_);
  }
}

void Averaging::speak(std::span<Payload> outbox) {
  // Iteration t must meet entry t - 1 of the schedule, so set-up lasts a whole number of its periods.
  if (!started_ && bound_.done() && context_.has_resumed() &&
      (context_.exchange - 1) % static_cast<std::int64_t>(context_.setup.phases.size()) == 0) {
    started_ = true;
    next_measurement_ = context_.exchange;
    project_prices(std::span(potentials_).first(context_.layout().row_count));
    count_earlier_rounds();
  }
  if (iterating()) {
    context_.tell_all(state_to_send(), outbox);
  } else if (!bound_.done()) {
    bound_.speak(outbox);
  }
}

// The starting point of a resumed run is the mean of the states so far, and goes on weighing as much.
void Averaging::count_earlier_rounds() {
  rounds_ = context_.earlier_rounds;
  weight_sum_ = gauge_ ? 0 : static_cast<double>(rounds_);
  const auto weighted = [&](double value) { return weight_sum_ * value; };
  std::ranges::transform(point_, point_sum_.begin(), weighted);
  std::ranges::transform(potentials_, potential_sum_.begin(), weighted);
  rate_ = learning_rate(context_.setup.solver, rounds_ + 1);
}

void Averaging::listen(std::span<const Payload* const> inbox) {
  if (iterating()) {
    context_.averaging_step(inbox, state_to_send(), step_);
    take_step(step_);
  } else if (!bound_.done()) {
    bound_.listen(inbox);
  }
}

void Averaging::record_state(std::span<const double> averaging_step) {
  // Gauged rates start out far too low, so their early states count for less.
  const auto age = static_cast<double>(own_rounds() + 1);
  const double weight = gauge_ ? age * age : 1;
  const double rate = rates().variables;
  weight_sum_ += weight;
  for (std::size_t i = 0; i < point_.size(); ++i) {
    point_sum_[i] += weight * point_[i];
  }
  for (std::size_t i = 0; i < potentials_.size(); ++i) {
    potential_sum_[i] += weight * potentials_[i];
  }
  // The averaging step acts on a shared variable as a charge of -step / eta would, and on a balanced
  // network these add up to 0.
  for (std::size_t i = 0; rate > 0 && i < charge_sum_.size(); ++i) {
    charge_sum_[i] -= weight * averaging_step[context_.layout().row_count + i] / rate;
  }
  ++rounds_;
  rate_ = learning_rate(context_.setup.solver, rounds_ + 1);
}

void Averaging::project_prices(std::span<double> prices) const {
  for (std::size_t row = 0; row < prices.size(); ++row) {
    prices[row] = context_.layout().entries[row].signed_price ? prices[row] : std::max(prices[row], 0.0);
  }
  if (const std::optional<double> radius = bound_.radius()) {
    project_onto_ball(prices, *radius);
  }
}

bool Averaging::conclude() {
  // A measurement costs a local solve, so they thin out, but stay close enough to answer an interrupt.
  constexpr std::int64_t kWidestSpacing = 250;
  if (!bound_.done()) {
    bound_.conclude();
  }
  if (gauge_ && gauge_->due(own_rounds())) {
    const Candidate means = candidate();
    gauge_->open_ballot(own_rounds(), means.point, means.potentials);
  }
  if (next_measurement_ < 0) {
    return false;
  }
  if (rounds_ == context_.max_rounds()) {
    next_measurement_ = -1;
    return true;
  }
  if (context_.exchange < next_measurement_) {
    return false;
  }
  const std::int64_t delay = context_.tally.delay();
  const std::int64_t spacing = started_ ? std::min(1 + rounds_ / 12, kWidestSpacing) : 4 * delay;
  next_measurement_ = context_.exchange + std::max(spacing, delay / 8);
  return true;
}

Sheet Averaging::decide(const Ballot& total) {
  return gauge_ && total.topic == Topic::kScale ? gauge_->decide(total.sheet) : bound_.decide(total);
}

void Averaging::obey(const Ballot& verdict) {
  if (gauge_ && verdict.topic == Topic::kScale) {
    gauge_->obey(verdict.sheet);
  } else {
    bound_.obey(verdict);
  }
}

Candidate Averaging::candidate() const {
  Candidate taken{.exchange = context_.exchange,
                  .round = rounds_,
                  .last = rounds_ == context_.max_rounds(),
                  .point = weight_sum_ > 0 ? point_sum_ : point_,
                  .potentials = weight_sum_ > 0 ? potential_sum_ : potentials_,
                  .outflows = std::vector<double>(context_.layout().row_count),
                  .pulls = charge_sum_};
  for (std::vector<double>* sums : {&taken.point, &taken.potentials, &taken.pulls}) {
    for (double& sum : *sums) {
      sum /= std::max(weight_sum_, 1.0);
    }
  }
  taken.outflows.insert(taken.outflows.end(), taken.pulls.begin(), taken.pulls.end());
  return taken;
}

void Averaging::describe(const Candidate& answer, Outcome& outcome) const {
  outcome.rounds = answer.round;
  outcome.setup_rounds = context_.earlier_rounds + context_.exchange - answer.round;
  outcome.dual_radius = bound_.radius();
  outcome.note = bound_.note();
}

void Averaging::archive(Archive& archive) {
  archive(bound_, started_, rounds_, rate_, next_measurement_, weight_sum_);
  if (gauge_) {
    archive(*gauge_);
  }
  archive.fixed(point_, potentials_, point_sum_, potential_sum_, charge_sum_);
}

}  // namespace saddlenet
