#pragma once

#include <condition_variable>
#include <exception>
#include <mutex>
#include <thread>
#include <utility>

#include "proto/link.hpp"

namespace saddlenet {

/// Runs the loop's handlers on a second thread while the main thread is deep in a computation, so that a long
/// solve does not look like death. Rounds themselves never change threads, which would cost a wake-up each.
///
/// The main thread holds the loop at all times except within a Handover. Handlers therefore never run at the
/// same time as each other, or as the main thread's other code.
class LoopKeeper {
 public:
  class Handover {
   public:
    explicit Handover(LoopKeeper& keeper) : keeper_(keeper) {
      keeper_.handed_over_ = true;
      keeper_.loop_mutex_.unlock();
    }
    Handover(const Handover&) = delete;
    Handover& operator=(const Handover&) = delete;
    ~Handover() {
      keeper_.loop_mutex_.lock();
      keeper_.handed_over_ = false;
    }

   private:
    LoopKeeper& keeper_;
  };

  explicit LoopKeeper(Loop& loop);
  ~LoopKeeper();

  [[nodiscard]] bool handed_over() const { return handed_over_; }
  /// Throws what a handler threw on the second thread, if any did.
  void rethrow() const {
    if (fault_) {
      std::rethrow_exception(fault_);
    }
  }

 private:
  void keep(Loop& loop);

  std::mutex loop_mutex_;
  bool handed_over_ = false;
  std::exception_ptr fault_;
  std::mutex sleep_mutex_;
  std::condition_variable dismissal_;
  bool dismissed_ = false;
  std::thread thread_;
};

/// State that the main thread computes on while handlers may run. There are only two ways to reach it, and
/// they exclude each other.
template <class State>
class ComputeGuard {
 public:
  ComputeGuard(Loop& loop, State state) : state_(std::move(state)), keeper_(loop) {}

  [[nodiscard]] bool busy() const { return keeper_.handed_over(); }
  /// Null during compute(), which only a handler can meet.
  [[nodiscard]] State* if_idle() { return busy() ? nullptr : &state_; }
  /// For the main thread. `call(state)` must touch nothing else that a handler may.
  template <class Call>
  auto compute(Call call) {
    const LoopKeeper::Handover handover(keeper_);
    return call(state_);
  }
  void rethrow() const { keeper_.rethrow(); }

 private:
  State state_;
  LoopKeeper keeper_;  ///< Last, so that its thread ends first.
};

}  // namespace saddlenet
