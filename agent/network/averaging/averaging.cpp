#include "agent/network/averaging/averaging.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <bit>
#include <cmath>

#include "agent/network/averaging/settings.hpp"
#include "agent/solver/local/projection.hpp"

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
    : Iteration(context),
      context_(context),
      bound_(context),
      rate_(learning_rate(context.setup.solver, 1)),
      point_(context.starting_point()),
      point_sum_(point_.size()),
      consensus_sum_(context.layout().size()),
      multiplier_sum_(context.layout().size() - context.layout().row_count),
      step_(context.layout().size()) {
  if (context.model == nullptr || context.accept(context.model->check_alone())) {
    context.subproblem->project(point_);
  }
  if (!context.accept_finite(point_, "starting values")) {
    std::ranges::fill(point_, 0.0);
  }
  consensus_ = context.starting_consensus(point_);
  if (context.setup.solver.rate_scale == 0) {
    adaptive_.emplace(context, point_, consensus_);
  }
}

void Averaging::send(std::span<Payload> outbox) {
  // Iteration t must meet entry t - 1 of the schedule, so set-up lasts a whole number of its periods.
  if (!started_ && bound_.done() && context_.has_resumed() &&
      (context_.exchange - 1) % static_cast<std::int64_t>(context_.setup.phases.size()) == 0) {
    started_ = true;
    next_measurement_ = context_.exchange;
    project_prices(std::span(consensus_).first(context_.layout().row_count));
    count_earlier_rounds();
  }
  if (iterating()) {
    context_.send_to_all(state_to_send(), outbox);
  } else if (!bound_.done()) {
    bound_.send(outbox);
  }
}

// The starting point of a resumed run is the mean of the states so far, and goes on weighing as much.
void Averaging::count_earlier_rounds() {
  rounds_ = context_.earlier_rounds;
  weight_sum_ = adaptive_ ? 0 : static_cast<double>(rounds_);
  const auto weighted = [&](double value) { return weight_sum_ * value; };
  std::ranges::transform(point_, point_sum_.begin(), weighted);
  std::ranges::transform(consensus_, consensus_sum_.begin(), weighted);
  rate_ = learning_rate(context_.setup.solver, rounds_ + 1);
}

void Averaging::receive(std::span<const Payload* const> inbox) {
  if (iterating()) {
    context_.averaging_step(inbox, state_to_send(), step_);
    take_step(step_);
  } else if (!bound_.done()) {
    bound_.receive(inbox);
  }
}

void Averaging::record_state(std::span<const double> averaging_step) {
  // Adaptive rates start out far too low, so their early states count for less.
  const auto age = static_cast<double>(own_rounds() + 1);
  const double weight = adaptive_ ? age * age : 1;
  const double rate = rates().variables;
  weight_sum_ += weight;
  double size = 0;
  for (std::size_t i = 0; i < point_.size(); ++i) {
    point_sum_[i] += weight * point_[i];
    size = std::max(size, std::abs(point_[i]));
  }
  for (std::size_t i = 0; i < consensus_.size(); ++i) {
    consensus_sum_[i] += weight * consensus_[i];
    size = std::max(size, std::abs(consensus_[i]));
  }
  watch_growth(size);
  // The averaging step acts on a shared variable as a multiplier of -step / eta would, and on a balanced
  // network these add up to 0.
  for (std::size_t i = 0; rate > 0 && i < multiplier_sum_.size(); ++i) {
    multiplier_sum_[i] -= weight * averaging_step[context_.layout().row_count + i] / rate;
  }
  ++rounds_;
  rate_ = learning_rate(context_.setup.solver, rounds_ + 1);
}

void Averaging::watch_growth(double size) {
  if (adaptive_ || !(size > 10 * grown_to_)) {
    return;
  }
  grown_to_ = size;
  if (++tenfold_growths_ <= kAveraging.most_tenfold_growths + 2 * (std::ssize(std::to_string(rounds_)) - 1)) {
    return;
  }
  const std::optional<std::string> open = open_coupling();
  context_.fail(Status::kFailed,
                fmt::format("its steps overshoot, each further than the last. `{}` needs bounded slopes{}; "
                            "bound its variables, lower the learning rate, or use the method `auto`",
                            context_.method().name,
                            open ? fmt::format(", but its contribution to '{}' has no bounds", *open) : ""),
                Fault::Scope::kOwnNumbers);
}

std::optional<std::string> Averaging::open_coupling() const {
  std::optional<std::string> name;
  double strongest = 0;
  for (const Block& block : context_.layout().blocks) {
    for (int row = block.first; context_.model != nullptr && !block.shared && row < block.first + block.size;
         ++row) {
      if (std::isinf(context_.model->row_range(row)) && std::abs(consensus_[row]) > strongest) {
        strongest = std::abs(consensus_[row]);
        name = context_.public_data().couplings[block.id].name;
      }
    }
  }
  return name;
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
  if (!bound_.done()) {
    bound_.conclude();
  }
  if (adaptive_ && adaptive_->due(own_rounds())) {
    const Candidate means = candidate();
    adaptive_->start_reduction(own_rounds(), means.point, means.consensus);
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
  const std::int64_t delay = context_.reductions.delay();
  const std::int64_t spacing =
      started_ ? std::min(1 + rounds_ / kAveraging.rounds_per_spacing, kAveraging.widest_spacing) : 4 * delay;
  next_measurement_ = context_.exchange + std::max(spacing, delay / 8);
  return true;
}

ReductionBuffer Averaging::decide(const Reduction& total) {
  return adaptive_ && total.is<AdaptiveRates>() ? pack(adaptive_->decide(total)) : pack(bound_.decide(total));
}

void Averaging::apply(const Reduction& decision) {
  if (adaptive_ && decision.is<AdaptiveRates>()) {
    adaptive_->apply(unpack<Rates>(decision.buffer));
  } else {
    bound_.apply(unpack<BoundDecision>(decision.buffer));
  }
}

Candidate Averaging::candidate() const {
  Candidate taken{.exchange = context_.exchange,
                  .round = rounds_,
                  .last = rounds_ == context_.max_rounds(),
                  .point = weight_sum_ > 0 ? point_sum_ : point_,
                  .consensus = weight_sum_ > 0 ? consensus_sum_ : consensus_,
                  .outflows = std::vector<double>(context_.layout().row_count),
                  .shared_duals = multiplier_sum_};
  for (std::vector<double>* sums : {&taken.point, &taken.consensus, &taken.shared_duals}) {
    for (double& sum : *sums) {
      sum /= std::max(weight_sum_, 1.0);
    }
  }
  taken.outflows.insert(taken.outflows.end(), taken.shared_duals.begin(), taken.shared_duals.end());
  return taken;
}

void Averaging::describe(const Candidate& answer, Outcome& outcome) const {
  outcome.rounds = answer.round;
  outcome.setup_rounds = context_.earlier_rounds + context_.exchange - answer.round;
  outcome.dual_radius = bound_.radius();
  outcome.note = bound_.note();
}

void Averaging::archive(Archive& archive) {
  archive(bound_, started_, rounds_, rate_, next_measurement_, weight_sum_, grown_to_, tenfold_growths_);
  if (adaptive_) {
    archive(*adaptive_);
  }
  archive.fixed(point_, consensus_, point_sum_, consensus_sum_, multiplier_sum_);
}

}  // namespace saddlenet
