#pragma once

#include <algorithm>

namespace saddlenet {

/// Where a run's time goes, and when a pause suggests a lost message. Times are monotonic_seconds().
class RunClock {
 public:
  void start(double now, double seconds_so_far) {
    moved_at_ = now;
    started_at_ = now - seconds_so_far;
    ask_after_seconds_ = 0.25;
  }

  [[nodiscard]] double elapsed(double now) const { return now - started_at_; }
  /// Since the agents last did something.
  [[nodiscard]] double pause(double now) const { return now - moved_at_; }
  [[nodiscard]] double solve_seconds() const { return solve_seconds_; }
  [[nodiscard]] double wait_seconds() const { return wait_seconds_; }

  void worked(double began, double now) {
    const double waited = pause(began);
    wait_seconds_ += waited;
    solve_seconds_ += now - began;
    moved_at_ = now;
    // One long outage must not teach us patience.
    usual_wait_seconds_ += (std::min(waited, 4 * usual_wait_seconds_ + 0.01) - usual_wait_seconds_) / 8;
    ask_after_seconds_ = std::clamp(8 * usual_wait_seconds_, 0.125, 2.0);
  }

  /// True after a pause well beyond the usual, and then at growing intervals.
  bool is_time_to_ask(double now) {
    const double stuck_seconds = pause(now);
    if (stuck_seconds < ask_after_seconds_) {
      return false;
    }
    ask_after_seconds_ = stuck_seconds + std::min(stuck_seconds, std::max(0.5, 8 * usual_wait_seconds_));
    return true;
  }

 private:
  double started_at_ = 0;
  double moved_at_ = 0;
  double usual_wait_seconds_ = 0.02;
  double ask_after_seconds_ = 0;
  double solve_seconds_ = 0;
  double wait_seconds_ = 0;
};

}  // namespace saddlenet
