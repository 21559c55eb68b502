#pragma once

#include <pthread.h>

#include <csignal>
#include <thread>
#include <utility>

namespace saddlenet {

/// A thread that, like those it starts, leaves all signals to the thread that drives the run.
template <typename Function>
std::thread background_thread(Function&& function) {
  struct BlockedSignals {
    sigset_t before{};
    BlockedSignals() {
      sigset_t all;
      sigfillset(&all);
      pthread_sigmask(SIG_BLOCK, &all, &before);
    }
    ~BlockedSignals() { pthread_sigmask(SIG_SETMASK, &before, nullptr); }
  };
  const BlockedSignals blocked;
  return std::thread(std::forward<Function>(function));
}

}  // namespace saddlenet
