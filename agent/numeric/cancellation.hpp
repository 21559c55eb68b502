// Lets whoever owns the clocks end a long computation. What was being computed is then of no further use.
#pragma once

#include <functional>
#include <stdexcept>
#include <utility>

namespace saddlenet {

class Cancelled : public std::runtime_error {
 public:
  Cancelled() : std::runtime_error("the computation was cancelled") {}
};

/// While it lives, this thread's long computations ask `is_due` now and then, and throw Cancelled if so.
class CancellationScope {
 public:
  explicit CancellationScope(const std::function<bool()>& is_due)
      : outer_(std::exchange(current(), &is_due)) {}
  CancellationScope(const CancellationScope&) = delete;
  CancellationScope& operator=(const CancellationScope&) = delete;
  ~CancellationScope() { current() = outer_; }

  static bool is_due() { return current() != nullptr && (*current())(); }
  static void poll() {
    if (is_due()) {
      throw Cancelled();
    }
  }

 private:
  static const std::function<bool()>*& current() {
    thread_local const std::function<bool()>* scope = nullptr;
    return scope;
  }

  const std::function<bool()>* outer_;
};

}  // namespace saddlenet
