#pragma once

#include <algorithm>

#include "agent/network/rounds/stall_timer.hpp"

namespace saddlenet {

/// Where a run's time goes, and when a pause suggests a lost message. Times are monotonic_seconds().
class RunClock {
 public:
  void start(double now, double seconds_so_far) {
    moved_at_ = counted_until_ = now;
    account_ = &RunClock::wait_seconds_;
    started_at_ = now - seconds_so_far;
    stall_.note_progress(now);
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
    count_toward(&RunClock::wait_seconds_, now);
    moved_at_ = now;
    stall_.note_progress(now);
  }

  bool is_time_to_probe(double now) { return stall_.fires(now); }

  void note_suspension(double seconds) { suspended_seconds_ += seconds; }
  /// A part of wait_seconds().
  [[nodiscard]] double suspended_seconds() const { return suspended_seconds_; }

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
  StallTimer stall_{0.125};
  double suspended_seconds_ = 0;
  double solve_seconds_ = 0;
  double wait_seconds_ = 0;
};

}  // namespace saddlenet
