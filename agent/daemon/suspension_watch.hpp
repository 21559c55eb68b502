#pragma once

#include "agent/daemon/run_clock.hpp"
#include "proto/link.hpp"

namespace saddlenet {

/// A process that is throttled seems only to wait, like those that it holds up. But its timers come late.
class SuspensionWatch {
 public:
  SuspensionWatch(Loop& loop, RunClock& clock) : clock_(clock), timer_(loop, [this] { look(); }) {}

  void start(double delay) {
    watching_ = true;
    due_ = clock_.wait_seconds(monotonic_seconds()) + delay;
    timer_.start(delay);
  }

  void stop() {
    note_lateness();
    watching_ = false;
  }

 private:
  static constexpr double kPeriodSeconds = 0.005;
  /// Another process's turn on a busy machine.
  static constexpr double kUsualLatenessSeconds = 0.004;

  void note_lateness() {
    const double late = clock_.wait_seconds(monotonic_seconds()) - due_;
    if (watching_ && late > kUsualLatenessSeconds) {
      clock_.note_suspension(late);
    }
  }

  void look() {
    note_lateness();
    if (watching_) {
      start(kPeriodSeconds);
    }
  }

  RunClock& clock_;
  Timer timer_;
  bool watching_ = false;
  double due_ = 0;  ///< By the time spent waiting, since its own work delays timers too.
};

}  // namespace saddlenet
