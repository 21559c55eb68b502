#pragma once

#include <algorithm>
#include <optional>

#include "agent/daemon/follower.hpp"
#include "agent/shared/result/text.hpp"
#include "proto/link.hpp"

namespace saddlenet {

/// Gives a follower its turns, and its clock. Only the main thread may touch the follower, so handlers only
/// ask for a turn, and reports go by a copy of what it said.
class FollowerTender {
 public:
  FollowerTender(Loop& loop, std::optional<Follower>& follower)
      : follower_(follower), timer_(loop, [this] { ask_for_turn(); }) {}

  void ask_for_turn() { due_ = true; }
  [[nodiscard]] bool is_due() const { return due_; }

  /// Returns whether there is news to report.
  bool tend() {
    constexpr double kSoonestSeconds = 0.002;
    constexpr double kLatestSeconds = 0.25;
    due_ = false;
    if (!follower_) {
      return false;
    }
    const double now = monotonic_seconds();
    const bool has_news = follower_->tend(now, unix_seconds());
    following_.Clear();
    follower_->describe(now, following_);
    if (is_acting()) {
      timer_.start(std::clamp(following_.acting_seconds() / 8, kSoonestSeconds, kLatestSeconds));
    }
    return has_news;
  }

  void describe(wire::Report& report) const {
    if (follower_) {
      *report.mutable_following() = following_;
    }
  }

  void exit_once_acted(int code) { last_code_ = code; }
  [[nodiscard]] bool is_leaving() const { return last_code_.has_value(); }
  /// After a turn: the code to exit with, if nothing is left to wait for.
  [[nodiscard]] std::optional<int> exit_code() const { return is_acting() ? std::nullopt : last_code_; }

 private:
  [[nodiscard]] bool is_acting() const {
    return follower_ && follower_->is_acting() &&
           following_.acting_seconds() < Follower::kLongestActionSeconds;
  }

  std::optional<Follower>& follower_;
  Timer timer_;
  wire::Report::Following following_;
  bool due_ = false;
  std::optional<int> last_code_;
};

}  // namespace saddlenet
