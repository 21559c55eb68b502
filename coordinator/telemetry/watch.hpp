#pragma once

#include <string>

namespace saddlenet {

struct WatchOptions {
  std::string address;
  std::string token;
  bool json = false;
  bool once = false;
  double timeout_seconds = 10;  ///< How long to keep trying when nothing answers.
};

/// Shows a run on standard output until it ends. Throws InputError for a bad address or token, and
/// std::runtime_error if no dashboard answers.
void watch_run(const WatchOptions& options);

}  // namespace saddlenet
