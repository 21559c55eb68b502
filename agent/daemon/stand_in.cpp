#include "agent/daemon/stand_in.hpp"

#include <chrono>

namespace saddlenet {

StandIn::StandIn(Loop& loop) {
  loop_mutex_.lock();
  thread_ = std::thread([this, &loop] { mind(loop); });
}

StandIn::~StandIn() {
  {
    const std::lock_guard lock(sleep_mutex_);
    dismissed_ = true;
  }
  dismissal_.notify_one();
  thread_.join();
  loop_mutex_.unlock();
}

void StandIn::mind(Loop& loop) {
  std::unique_lock sleep(sleep_mutex_);
  while (!dismissal_.wait_for(sleep, std::chrono::milliseconds(200), [&] { return dismissed_; })) {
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
