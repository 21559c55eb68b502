#pragma once

#include <optional>
#include <utility>

#include "agent/common/outcome.hpp"
#include "proto/protocol.hpp"

namespace saddlenet {

/// A time limit or an interrupt, and the grace within which the agents must agree on a last round.
class StopRequest {
 public:
  explicit StopRequest(std::optional<double> time_limit_seconds) : time_limit_seconds_(time_limit_seconds) {}

  /// The first reason stands.
  void make(Status reason) { reason_ = reason_.value_or(reason); }
  void keep_time_limit(double elapsed_seconds) {
    if (time_limit_seconds_ && elapsed_seconds >= *time_limit_seconds_) {
      make(Status::kTimeLimit);
    }
  }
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
  std::optional<Status> reason_;
  bool taken_ = false;
  double seconds_since_ = 0;
  double seconds_without_progress_ = 0;
};

}  // namespace saddlenet
