#pragma once

#include <algorithm>

namespace saddlenet {

/// When a pause suggests a lost message. Like TCP's retransmission timer (RFC 6298), it follows a smoothed
/// measure of the waits between exchanges, and doubles each time that it fires.
class StallTimer {
 public:
  explicit StallTimer(double shortest_seconds) : shortest_(shortest_seconds) {}

  /// The agent moved at `now`, after waiting so long.
  void note_progress(double now, double waited) {
    // One long outage must not pass for the link's usual pace.
    usual_wait_ += (std::min(waited, 4 * usual_wait_ + shortest_) - usual_wait_) / 8;
    interval_ = std::max(shortest_, 4 * usual_wait_);
    due_ = now + interval_;
  }

  [[nodiscard]] double due() const { return due_; }

  bool fires(double now) {
    if (now < due_) {
      return false;
    }
    interval_ = std::min(2 * interval_, 16 * std::max(shortest_, usual_wait_));
    due_ = now + interval_;
    return true;
  }

 private:
  double shortest_;
  double usual_wait_ = 0;
  double interval_ = shortest_;
  double due_ = 0;
};

}  // namespace saddlenet
