#include "agent/method/splitting/restart_controller.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "agent/method/splitting/anderson.hpp"

namespace saddlenet {
namespace {

bool is_lost_in_rounding(const EdgeProgress& total) {
  double movement = 0;
  for (const BlockMovement& block : total.blocks) {
    for (const Movement& entry : block.entries) {
      movement = movement + entry.flow + entry.consensus;
    }
  }
  return std::max(std::sqrt(total.squared_step), std::sqrt(movement)) <=
         kSplitting.settled_share * std::sqrt(total.squared_state);
}

}  // namespace

RestartDecision RestartController::decide(std::int64_t exchange, const EdgeProgress& total) {
  if (exchange <= stale_until_) {
    return {};
  }
  const double residual = std::sqrt(total.squared_step);
  if (total.steps == 0) {
    return after_restart(exchange, residual);
  }
  const auto steps = static_cast<double>(total.steps);
  const bool due = residual < kSplitting.sufficient_decay * first_residual_ ||
                   (residual < kSplitting.necessary_decay * first_residual_ && residual > last_residual_) ||
                   steps > kSplitting.longest_epoch * static_cast<double>(exchange - first_exchange_);
  last_residual_ = residual;
  // The residual falls as 1 / steps, and goes on doing so while the decision travels.
  const double expected = residual * steps / (steps + delay_);
  const bool settled = is_lost_in_rounding(total);
  RestartDecision decision{.action = RestartDecision::Action::kRestart};
  if (!settled && exchange >= next_anderson_) {
    const double gain = due ? kSplitting.anderson_gain_at_restart : kSplitting.anderson_gain;
    decision.anderson_weights = anderson_weights(total.gram, gain * expected);
  }
  if (!due && decision.anderson_weights.empty()) {
    return {};
  }
  decision.damping = adapt_damping(residual, steps);
  decision.penalty_factors = settled ? penalties_.relax(total.blocks) : penalties_.balance(total.blocks);
  residual_without_anderson_ = decision.anderson_weights.empty() ? 0 : expected;
  stale_until_ = exchange + delay_;
  return decision;
}

RestartDecision RestartController::after_restart(std::int64_t exchange, double residual) {
  constexpr int kMostDoublings = 30;
  first_residual_ = last_residual_ = residual;
  const double expected = std::exchange(residual_without_anderson_, 0);
  if (expected == 0) {
    return {};
  }
  if (residual <= kSplitting.anderson_safeguard * expected) {
    failed_anderson_steps_ = 0;
    return {};
  }
  // Each failure costs a delay's worth of rounds, so repeated ones must become rare.
  failed_anderson_steps_ = std::min(failed_anderson_steps_ + 1, kMostDoublings);
  stale_until_ = exchange + delay_;
  next_anderson_ = stale_until_ + (std::int64_t{delay_} << failed_anderson_steps_);
  return {.action = RestartDecision::Action::kUndo, .damping = damping_};
}

// Where the residual falls faster than a restart can be agreed on, momentum only holds it back.
double RestartController::adapt_damping(double residual, double steps) {
  const bool quick =
      residual < kSplitting.necessary_decay * first_residual_ && steps <= delay_ + kSplitting.quick_steps;
  damping_ = std::clamp(damping_ * (quick ? kSplitting.damping_growth : kSplitting.damping_decay),
                        kSplitting.least_damping, kSplitting.most_damping);
  return damping_;
}

void RestartController::archive(Archive& archive) {
  archive(stale_until_, first_residual_, last_residual_, residual_without_anderson_, next_anderson_,
          failed_anderson_steps_, damping_, penalties_);
}

}  // namespace saddlenet
