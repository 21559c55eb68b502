#include "agent/local/minimise.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>
#include <vector>

namespace saddlenet {
namespace {

constexpr int kLineTrials = 80;

/// An interval around the zero of a rising function.
class Bracket {
 public:
  void narrow(double step, double slope) { (slope < 0 ? low_ : high_) = step; }
  [[nodiscard]] bool holds(double step) const { return step > low_ && step < high_; }
  [[nodiscard]] bool closed() const { return high_ - low_ <= 1e-14 * low_; }
  [[nodiscard]] double low() const { return low_; }

  /// Steps span many orders of magnitude, so this halves their logarithm first.
  [[nodiscard]] double middle() const {
    if (std::isinf(high_)) {
      return 4 * low_;
    }
    if (low_ == 0) {
      return high_ / 16;
    }
    return high_ > 4 * low_ ? std::sqrt(low_ * high_) : (low_ + high_) / 2;
  }

 private:
  double low_ = 0;
  double high_ = std::numeric_limits<double>::infinity();
};

double search_line(const Lagrangian& lagrangian, double first_slope) {
  constexpr int kTrustedTrials = 12;
  Bracket bracket;
  double step = 1;
  for (int trial = 0; trial < kLineTrials && !bracket.closed(); ++trial) {
    const LineSlope line = lagrangian.slope_at(step);
    const double correction = line.slope / line.curvature;
    if (std::abs(line.slope) <= -0.01 * first_slope && std::abs(correction) <= 0.1 * step) {
      return step;
    }
    bracket.narrow(step, line.slope);
    // On exponentials Newton's corrections creep, so in time every other trial bisects.
    const bool trusted = trial < kTrustedTrials || trial % 2 == 0;
    step = trusted && bracket.holds(step - correction) ? step - correction : bracket.middle();
  }
  return bracket.low();
}

double slope_along(const Lagrangian& lagrangian, std::span<const double> direction) {
  return std::inner_product(direction.begin(), direction.end(), lagrangian.gradient().begin(), 0.0);
}

/// False if rounding has left no way down.
bool step_down(Lagrangian& lagrangian, NewtonDirection& newton, bool max_only) {
  const std::span<const double> direction = newton.find(lagrangian, max_only);
  const double slope = slope_along(lagrangian, direction);
  if (!(slope < 0) || !std::isfinite(slope)) {
    return false;
  }
  lagrangian.aim(direction);
  const double step = search_line(lagrangian, slope);
  lagrangian.advance(step);
  lagrangian.evaluate();
  return step > 0;
}

/// Repeats `step` until `error` is within the goal, or only noise is left.
template <class Step, class Error>
Descent descend(Step step, Error error, double goal, int step_limit) {
  constexpr double kNoiseLevel = 1e-6;
  constexpr int kPatience = 3;
  double best = std::numeric_limits<double>::infinity();
  int idle = 0;
  for (int steps = 1; steps <= step_limit; ++steps) {
    const bool moved = step();
    const double now = error();
    idle = now < best / 2 || now > kNoiseLevel ? 0 : idle + 1;
    best = std::min(best, now);
    if (!moved || !(now > goal) || idle >= kPatience) {
      return {steps, true};
    }
  }
  return {step_limit, false};
}

void best_reply(Lagrangian& lagrangian, NewtonDirection& newton, double goal) {
  constexpr int kReplySteps = 100;
  const auto error = [&] { return lagrangian.gradient_error(true, true); };
  if (error() > goal) {
    descend([&] { return step_down(lagrangian, newton, true); }, error, goal, kReplySteps);
  }
}

/// With the max player always at its best reply, the min player faces a smooth convex function. This
/// searches that function along the joint Newton step.
bool step_saddle(Lagrangian& lagrangian, NewtonDirection& newton, double goal) {
  const std::span<const double> found = newton.find(lagrangian, false);
  const std::vector<double> direction(found.begin(), found.end());
  const auto min_slope = [&] {
    double slope = 0;
    for (std::size_t i = 0; i < direction.size(); ++i) {
      slope += lagrangian.program().players[i] == Player::kMin ? direction[i] * lagrangian.gradient()[i] : 0;
    }
    return slope;
  };
  const double first_slope = min_slope();
  if (!std::isfinite(first_slope)) {
    return false;
  }
  const Position start = lagrangian.position();
  Bracket bracket;
  double step = 1;
  double last_step = 0;
  double last_slope = first_slope;
  for (int trial = 0; trial < kLineTrials && !bracket.closed(); ++trial) {
    lagrangian.position() = start;
    lagrangian.aim(direction);
    lagrangian.advance(step);
    lagrangian.evaluate();
    best_reply(lagrangian, newton, goal);
    const double slope = min_slope();
    const bool far_enough = step == 1 || slope >= 0.1 * first_slope;
    if (first_slope >= 0 || (far_enough && slope <= -1e-3 * first_slope) ||
        lagrangian.gradient_error(true) <= goal) {
      break;
    }
    bracket.narrow(step, slope);
    const double secant = step - slope * (step - last_step) / (slope - last_slope);
    last_step = step;
    last_slope = slope;
    step = trial % 3 != 2 && bracket.holds(secant) ? secant : bracket.middle();
  }
  return true;
}

}  // namespace

Descent minimise(Lagrangian& lagrangian, NewtonDirection& newton, double tolerance, int step_limit) {
  // The multipliers are about to change, so solving this subproblem much further would be wasted.
  constexpr double kReduction = 1e-4;
  lagrangian.evaluate();
  const auto error = [&] { return lagrangian.gradient_error(true); };
  const double goal = std::max(tolerance / 2, kReduction * std::min(error(), 1e-1));
  if (!lagrangian.is_saddle()) {
    return descend([&] { return step_down(lagrangian, newton, false); }, error, goal, step_limit);
  }
  const double reply_goal = std::max(tolerance / 10, goal / 100);
  best_reply(lagrangian, newton, reply_goal);
  return descend([&] { return step_saddle(lagrangian, newton, reply_goal); }, error, goal, step_limit);
}

int recentre(Lagrangian& lagrangian, NewtonDirection& newton) {
  constexpr int kMostSteps = 30;
  // Stopping short of the limit that ends a step leaves room for the next one.
  constexpr double kShortfall = 0.9;
  constexpr double kCentred = 0.1;
  lagrangian.evaluate();
  for (int steps = 1; steps <= kMostSteps; ++steps) {
    const std::span<const double> direction = newton.find(lagrangian, false);
    const double slope = slope_along(lagrangian, direction);
    if (!(slope < 0) || !std::isfinite(slope)) {
      return steps;
    }
    lagrangian.aim(direction);
    const double step = kShortfall * search_line(lagrangian, slope);
    lagrangian.advance(step);
    lagrangian.expect_forces();
    lagrangian.evaluate();
    if (-slope <= kCentred * lagrangian.distortion() && step > 0.5) {
      return steps;
    }
  }
  return kMostSteps;
}

}  // namespace saddlenet
