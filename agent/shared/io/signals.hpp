#pragma once

#include <csignal>

namespace saddlenet {

/// Those that ask a program to stop.
inline sigset_t stop_signals() {
  sigset_t signals;
  sigemptyset(&signals);
  sigaddset(&signals, SIGINT);
  sigaddset(&signals, SIGTERM);
  return signals;
}

}  // namespace saddlenet
