#include "agent/daemon/loop_keeper.hpp"

#include <chrono>

namespace saddlenet {

LoopKeeper::LoopKeeper(Loop& loop) {
  loop_mutex_.lock();
  thread_ = std::thread([this, &loop] { keep(loop); });
}

LoopKeeper::~LoopKeeper() {
  {
    const std::lock_guard lock(sleep_mutex_);
    dismissed_ = true;
  }
  dismissal_.notify_one();
  thread_.join();
  loop_mutex_.unlock();
}

void LoopKeeper::keep(Loop& loop) {
  std::unique_lock sleep(sleep_mutex_);
  while (!dismissal_.wait_for(sleep, std::chrono::milliseconds(100), [&] { return dismissed_; })) {
    const std::unique_lock turn(loop_mutex_, std::try_to_lock);
    if (turn.owns_lock() && !fault_) {
      try {
        loop.poll();
      } catch (...) {
        fault_ = std::current_exception();
      }
    }
  }
}

}  // namespace saddlenet
