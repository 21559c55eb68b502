#pragma once

#include <algorithm>
#include <atomic>
#include <cmath>
#include <optional>
#include <utility>

#include "agent/shared/common/outcome.hpp"
#include "proto/protocol.hpp"

namespace saddlenet {

/// A time limit or an interrupt, and the grace within which the agents must agree on a last round.
class StopRequest {
 public:
  explicit StopRequest(std::optional<double> time_limit_seconds) : time_limit_seconds_(time_limit_seconds) {}

  /// The first reason stands. Times are monotonic_seconds().
  void make(Status reason, double now) {
    reason_ = reason_.value_or(reason);
    cancel_after(now + kSolveGraceSeconds);
  }
  void start_clock(double started_at) {
    if (time_limit_seconds_) {
      time_limit_at_ = started_at + *time_limit_seconds_;
      cancel_after(time_limit_at_ + kSolveGraceSeconds);
    }
  }
  void keep_time_limit(double now) {
    if (now >= time_limit_at_) {
      make(Status::kTimeLimit, now);
    }
  }
  [[nodiscard]] std::optional<Status> reason() const { return reason_; }

  void cancel_after(double time) { cancel_at_ = std::min(cancel_at_.load(), time); }
  /// Whether a solve should be given up. It alone may be asked during a computation.
  [[nodiscard]] bool cancels(double now) const { return now > cancel_at_; }

  /// The reason, once, for the agents.
  std::optional<Status> take_new() {
    return reason_ && !std::exchange(taken_, true) ? reason_ : std::nullopt;
  }

  void note_progress() { seconds_without_progress_ = 0; }
  /// Counts so many more seconds, and returns the reason if the grace has run out.
  std::optional<Status> overdue_after(double seconds) {
    if (!reason_) {
      return std::nullopt;
    }
    seconds_since_ += seconds;
    seconds_without_progress_ += seconds;
    const bool overdue =
        seconds_without_progress_ > kStalledGraceSeconds || seconds_since_ > kLongestGraceSeconds;
    return overdue ? reason_ : std::nullopt;
  }

 private:
  std::optional<double> time_limit_seconds_;
  double time_limit_at_ = HUGE_VAL;
  std::atomic<double> cancel_at_ = HUGE_VAL;
  std::optional<Status> reason_;
  bool taken_ = false;
  double seconds_since_ = 0;
  double seconds_without_progress_ = 0;
};

}  // namespace saddlenet
