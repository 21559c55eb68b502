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
  using Test = std::function<bool()>;

  explicit CancellationScope(const Test& is_due) : CancellationScope(&is_due) {}
  /// Carries what present() gave on one thread over to another.
  explicit CancellationScope(const Test* is_due) : outer_(std::exchange(current(), is_due)) {}
  CancellationScope(const CancellationScope&) = delete;
  CancellationScope& operator=(const CancellationScope&) = delete;
  ~CancellationScope() { current() = outer_; }

  static const Test* present() { return current(); }
  static bool is_due() { return current() != nullptr && (*current())(); }
  static void poll() {
    if (is_due()) {
      throw Cancelled();
    }
  }

 private:
  static const Test*& current() {
    thread_local const Test* scope = nullptr;
    return scope;
  }

  const Test* outer_;
};

}  // namespace saddlenet
