#pragma once

#include <algorithm>
#include <atomic>
#include <chrono>
#include <cmath>
#include <limits>
#include <optional>

#include "agent/shared/common/outcome.hpp"

namespace saddlenet {

/// Watches the wall clock and the interrupts of a simulated run, and says when to stop it.
class StopWatch {
 public:
  /// `interrupts`, if given, counts the signals received so far.
  StopWatch(std::optional<double> time_limit_seconds, const std::atomic<int>* interrupts)
      : time_limit_seconds_(time_limit_seconds), interrupts_(interrupts) {}

  [[nodiscard]] double seconds() const {
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count();
  }

  /// The reason to ask the agents to stop, once; otherwise kRunning.
  Status due_request(double now) {
    const bool interrupted = interrupts() > 0;
    const bool out_of_time = time_limit_seconds_ && now >= *time_limit_seconds_;
    if (interrupted || out_of_time) {
      give_up_at_ = std::min(give_up_at_, now + kGraceSeconds);
    }
    if (requested_ || (!interrupted && !out_of_time)) {
      return Status::kRunning;
    }
    requested_ = true;
    return interrupted ? Status::kInterrupted : Status::kTimeLimit;
  }

  /// Whether a solve that is under way should be given up. Any thread may ask.
  [[nodiscard]] bool cancels() {
    if (interrupts() == 0 && !time_limit_seconds_) {
      return false;
    }
    const double now = seconds();
    if (double unseen = HUGE_VAL; interrupts() > 0) {
      interrupted_at_.compare_exchange_strong(unseen, now);
    }
    return now >
           std::min(interrupted_at_.load(), time_limit_seconds_.value_or(HUGE_VAL)) + kSolveGraceSeconds;
  }
  /// Of a run that was given up.
  [[nodiscard]] Status reason() const { return interrupts() > 0 ? Status::kInterrupted : Status::kTimeLimit; }

  /// Agreeing on a stop takes rounds. The user does not wait long for that, nor at all after asking twice.
  [[nodiscard]] bool is_overdue(double now) const { return interrupts() > 1 || now > give_up_at_; }

 private:
  static constexpr double kGraceSeconds = 3;

  [[nodiscard]] int interrupts() const { return interrupts_ != nullptr ? interrupts_->load() : 0; }

  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
  std::optional<double> time_limit_seconds_;
  const std::atomic<int>* interrupts_;
  double give_up_at_ = std::numeric_limits<double>::infinity();
  std::atomic<double> interrupted_at_ = HUGE_VAL;
  bool requested_ = false;
};

}  // namespace saddlenet
