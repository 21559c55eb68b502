#pragma once

#include <algorithm>
#include <chrono>
#include <ctime>
#include <functional>
#include <memory>
#include <mutex>
#include <string>

namespace saddlenet {

/// Text that all viewers share, so that fifty cost little more than one. Remaking it takes a fortieth of
/// the time at most, however large the run.
class SharedText {
 public:
  explicit SharedText(std::function<std::string()> make) : make_(std::move(make)) {}

  std::shared_ptr<const std::string> get() {
    const std::scoped_lock lock(mutex_);
    const auto start = std::chrono::steady_clock::now();
    if (!text_ || (!frozen_ && start > stale_at_)) {
      const double used_before = processor_seconds();
      text_ = std::make_shared<const std::string>(make_());
      const double rest_seconds = std::max(0.1, 40 * (processor_seconds() - used_before));
      stale_at_ = start + std::chrono::microseconds(static_cast<std::int64_t>(1e6 * rest_seconds));
    }
    return text_;
  }

  void forget() {
    const std::scoped_lock lock(mutex_);
    text_.reset();
  }

  /// The text is made once more when asked for, and then never again.
  void freeze() {
    const std::scoped_lock lock(mutex_);
    text_.reset();
    frozen_ = true;
  }

 private:
  static double processor_seconds() {
    timespec time{};
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
    return static_cast<double>(time.tv_sec) + 1e-9 * static_cast<double>(time.tv_nsec);
  }

  std::function<std::string()> make_;
  std::mutex mutex_;
  std::shared_ptr<const std::string> text_;
  std::chrono::steady_clock::time_point stale_at_;
  bool frozen_ = false;
};

}  // namespace saddlenet
