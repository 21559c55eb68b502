#pragma once

#include <string>

#include "agent/daemon/daemon.hpp"
#include "proto/link.hpp"

namespace saddlenet {

/// A daemon's options, checked, with defaults filled in and keys read.
struct Settings {
  DaemonOptions options;
  Address coordinator;
  Address listen;
  Address advertise;  ///< Port 0 stands for the port that it gets.
  KeyPair keys;
  std::string coordinator_key;
  bool loopback_only = false;
};

/// Throws InputError naming the flag and the rule.
Settings settle(const DaemonOptions& options);

/// The name under which an agent answers health checks.
std::string status_name_of(const std::string& agent);

}  // namespace saddlenet
