#pragma once

#include <algorithm>

namespace saddlenet {

/// Where a run's time goes, and when a pause suggests a lost message. Times are monotonic_seconds().
class RunClock {
 public:
  void start(double now, double seconds_so_far) {
    moved_at_ = counted_until_ = now;
    account_ = &RunClock::wait_seconds_;
    started_at_ = now - seconds_so_far;
    ask_after_seconds_ = 0.25;
  }

  [[nodiscard]] double elapsed(double now) const { return now - started_at_; }
  /// Since the agents last did something.
  [[nodiscard]] double pause(double now) const { return now - moved_at_; }
  /// Neither ever falls.
  [[nodiscard]] double solve_seconds(double now) const { return total(&RunClock::solve_seconds_, now); }
  [[nodiscard]] double wait_seconds(double now) const { return total(&RunClock::wait_seconds_, now); }

  void begin_work(double now) { count_toward(&RunClock::solve_seconds_, now); }
  void stop(double now) { count_toward(nullptr, now); }
  void end_work(double now) {
    const double waited = pause(counted_until_);
    count_toward(&RunClock::wait_seconds_, now);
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
  using Account = double RunClock::*;

  [[nodiscard]] double total(Account account, double now) const {
    return this->*account + (account == account_ ? now - counted_until_ : 0);
  }

  void count_toward(Account next, double now) {
    if (account_ != nullptr) {
      this->*account_ = total(account_, now);
    }
    account_ = next;
    counted_until_ = now;
  }

  Account account_ = nullptr;
  double counted_until_ = 0;
  double started_at_ = 0;
  double moved_at_ = 0;
  double usual_wait_seconds_ = 0.02;
  double ask_after_seconds_ = 0;
  double solve_seconds_ = 0;
  double wait_seconds_ = 0;
};

}  // namespace saddlenet
