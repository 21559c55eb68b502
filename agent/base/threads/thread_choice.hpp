#pragma once

namespace saddlenet {

/// Decides, by timing both, whether rounds are quicker on one thread or on all. For tiny agents or on a
/// busy machine, handing work over costs more than it saves.
class ThreadChoice {
 public:
  [[nodiscard]] bool parallel() const { return parallel_; }

  void record_round(double seconds) {
    window_seconds_ += seconds;
    ++window_rounds_;
    if (window_seconds_ < kWindowSeconds) {
      return;
    }
    const double per_round = window_seconds_ / window_rounds_;
    window_seconds_ = 0;
    window_rounds_ = 0;
    if (on_trial_) {
      on_trial_ = false;
      const bool trial_won = per_round < incumbent_per_round_;
      parallel_ = trial_won == parallel_;
      windows_to_trial_ = kWindowsBetweenTrials;
    } else if (--windows_to_trial_ <= 0 && !(parallel_ && per_round > kAlwaysParallelSeconds)) {
      on_trial_ = true;
      incumbent_per_round_ = per_round;
      parallel_ = !parallel_;
    }
  }

 private:
  static constexpr double kWindowSeconds = 0.004;
  static constexpr double kAlwaysParallelSeconds = 0.001;
  static constexpr int kWindowsBetweenTrials = 24;

  bool parallel_ = true;
  bool on_trial_ = false;
  int windows_to_trial_ = 2;
  int window_rounds_ = 0;
  double window_seconds_ = 0;
  double incumbent_per_round_ = 0;
};

}  // namespace saddlenet
