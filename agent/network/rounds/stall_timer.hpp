#pragma once

#include <algorithm>

namespace saddlenet {

/// When a pause is worth a probe. The interval doubles each time, up to a limit. It learns nothing from past
/// pauses, which on a lossy link are mostly its own: the probe's round trip is what times a resend.
class StallTimer {
 public:
  explicit StallTimer(double shortest_seconds) : shortest_(shortest_seconds) {}

  void note_progress(double now) {
    interval_ = shortest_;
    due_ = now + interval_;
  }

  [[nodiscard]] double due() const { return due_; }

  bool fires(double now) {
    if (now < due_) {
      return false;
    }
    interval_ = std::min(2 * interval_, 16 * shortest_);
    due_ = now + interval_;
    return true;
  }

 private:
  double shortest_;
  double interval_ = shortest_;
  double due_ = 0;
};

}  // namespace saddlenet
