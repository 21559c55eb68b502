// The two ways of solving a problem with real agent processes.
#pragma once

#include <csignal>
#include <cstdint>
#include <string>

#include "coordinator/cycle/backend.hpp"

namespace saddlenet {

/// Makes `coordinate` leave its run to a successor.
inline constexpr int kDetachSignal = SIGUSR1;

enum class Transport : std::uint8_t { kIpc, kTcp };

struct ServeOptions {
  LifecycleSettings lifecycle;
  int high_water_mark = 64;  ///< Messages that a socket queues per connection.
};

struct LocalOptions : ServeOptions {
  int processes = 0;  ///< 0: one per agent up to 64 agents, and one per core beyond that.
  Transport transport = Transport::kIpc;
  bool secure = false;        ///< CURVE on every link, with keys made for this run.
  std::string state_dir;      ///< If set, the agents keep checkpoints there.
  std::string agent_program;  ///< Empty: saddlenet-agent beside this program.
};

struct CoordinateOptions : ServeOptions {
  std::string listen;     ///< tcp://HOST:PORT or ipc://PATH.
  std::string key_file;   ///< The coordinator's secret key; empty for no security.
  std::string trust_dir;  ///< The agents' public keys, as *.pub files.
  bool insecure = false;  ///< Allows an address other than loopback without keys.
};

enum class Departure : std::uint8_t { kFinished, kStopped, kDetached };

// Both block until the last cycle ends, and call the observer from the calling thread. Meanwhile they handle
// SIGINT and SIGTERM: the first stops the agents at a measured point, and the second at once. They throw
// InputError for bad options and std::runtime_error for system faults.

/// Starts agent processes on this machine, and leaves none behind.
Departure run_locally(Outset outset, const LocalOptions& options, Desk& desk, CycleObserver& observer);
/// Serves agents started elsewhere, and reattaches to their run of the same problem.
Departure coordinate(Outset outset, const CoordinateOptions& options, Desk& desk, CycleObserver& observer);

}  // namespace saddlenet
