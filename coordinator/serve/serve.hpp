// The two ways of solving a problem with real agent processes.
#pragma once

#include <csignal>
#include <cstdint>
#include <functional>
#include <memory>
#include <string>

#include "coordinator/cycle/venue.hpp"
#include "coordinator/serve/worker_policy.hpp"

namespace saddlenet {

/// Makes `coordinate` leave its run to a successor.
inline constexpr int kDetachSignal = SIGUSR1;

enum class Transport : std::uint8_t { kIpc, kTcp };

struct ServeOptions {
  /// An agent that is silent for this long ends the run as `failed`.
  double peer_timeout_seconds = 60;
  /// Without it, agents send no samples and no measurements.
  bool telemetry = true;
  /// Messages that a socket queues per connection.
  int high_water_mark = 64;
  /// Called with the report before the agents are told to forget the run. Store the result here: if this
  /// throws, or the process dies first, another coordinator can still collect it.
  std::function<const Result&(RunReport)> store;
  bool standing = false;
};

struct LocalOptions : ServeOptions {
  int processes = 0;  ///< 0: one per agent up to 64 agents, and one per core beyond that.
  Transport transport = Transport::kIpc;
  bool secure = false;        ///< CURVE on every link, with keys made for this run.
  std::string state_dir;      ///< If set, the agents keep checkpoints there.
  std::string agent_program;  ///< Empty: saddlenet-agent beside this program.
};

struct CoordinateOptions : ServeOptions {
  std::string listen;               ///< tcp://HOST:PORT or ipc://PATH.
  std::string key_file;             ///< The coordinator's secret key; empty for no security.
  std::string trust_dir;            ///< The agents' public keys, as *.pub files.
  bool insecure = false;            ///< Allows an address other than loopback without keys.
  double join_timeout_seconds = 0;  ///< How long to wait for all agents to join; 0 is for ever.
  WorkerPolicy workers;
};

// Both block until the run ends, and call the observer from the calling thread. Meanwhile they handle
// SIGINT and SIGTERM (the first stops the agents at a measured point, the second at once), and the
// problem's time limit. They throw InputError for bad options and std::runtime_error for system faults.

/// Starts agent processes on this machine, and leaves none behind.
RunReport run_locally(Problem problem, const LocalOptions& options, RunObserver& observer);
/// Serves agents started elsewhere for one run, or reattaches to their run of the same problem.
RunReport coordinate(Problem problem, const CoordinateOptions& options, RunObserver& observer);

/// The same two as venues for cycles. `log` hears what happens between attempts.
std::unique_ptr<Venue> make_local_venue(const LocalOptions& options);
std::unique_ptr<Venue> make_coordinating_venue(const CoordinateOptions& options, RunObserver& log);

}  // namespace saddlenet
