// The agent process as a library: saddlenet-agent is a thin main around it.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "agent/shared/common/outcome.hpp"
#include "agent/shared/common/setup.hpp"

namespace saddlenet {

class Oracle;

struct DaemonOptions {
  std::string id;                    ///< The agent's name in the problem, or a worker's own.
  std::string coordinator;           ///< tcp://HOST:PORT or ipc://PATH.
  std::string listen;                ///< For neighbours. Empty: any free port, on loopback if that suffices.
  std::string advertise;             ///< Where neighbours reach it, if not at `listen`.
  std::string model_file;            ///< Makes it a private agent.
  std::string output_file;           ///< For its own part of each result. A private agent has a default.
  std::string state_dir;             ///< For checkpoints.
  std::string key_file;              ///< Its secret key.
  std::string coordinator_key_file;  ///< The coordinator's public key.
  bool worker = false;               ///< It hosts whichever agents the coordinator places on it.
  bool share_variables = false;      ///< A private agent reports its cost and variables all the same.
  bool allow_curvature = false;      ///< A private agent may send Schur complements, as `interior` needs.
  bool insecure = false;             ///< Allows addresses other than loopback without keys.
  bool once = false;                 ///< Returns after one run.
  bool quiet = false;                ///< Logs faults only.
  double peer_timeout_seconds = 0;   ///< 0: as the coordinator says.
  int high_water_mark = 64;          ///< Messages that a socket queues per connection.
  int threads = 0;                   ///< For the agents that it hosts. 0: one for each core.
  int launcher = 0;                  ///< The process id of the `saddlenet run` whose life it shares.
  std::string launcher_folder;       ///< That launcher's private folder, to tidy if it is killed.
  bool crowded = false;              ///< That launcher started many more processes than there are cores,
  int core = -1;                     ///< and this is the one that it shares with its neighbours.

  /// Makes it a private agent whose mathematics a program supplies. Called once per run.
  std::function<std::shared_ptr<Oracle>(const AgentSetup&)> make_oracle;
  /// Makes it a private agent whose model a program writes: the socket of supervisor.hpp.
  std::optional<int> supervisor_socket;
  /// The couplings that either program contributes to; absent means all.
  std::optional<std::vector<std::string>> oracle_couplings;
  bool supervised_integers =
      false;  ///< The supervisor's model, which comes after the plan, has integer variables.
  /// Called with the agent's whole outcome when a run ends; in a standing network, when it is agreed.
  std::function<void(const Outcome&)> on_outcome;
  std::string on_result;                ///< A command that is given the file of each agreed result.
  std::string on_failure;               ///< One that is given the record of each failure.
  bool withhold_contributions = false;  ///< Even where the problem would have them stand in for it.
};

/// Whether it has a model of its own.
inline bool is_private(const DaemonOptions& options) {
  return !options.model_file.empty() || options.make_oracle || options.supervisor_socket;
}

/// How messages name it.
inline std::string title_of(const DaemonOptions& options) {
  return (options.worker ? "worker " : "agent ") + options.id;
}

/// Reads flags and SADDLENET_* variables into `options`. Returns an exit code if there is nothing more to
/// do: after --help, --version, --health, or a usage error that it has printed.
std::optional<int> parse_daemon_flags(int argc, const char* const* argv, DaemonOptions& options);

/// Serves runs until SIGTERM or SIGINT, or one run with `once`. Logs to standard error, and returns the
/// exit code: 0; 1 after a fault, or a run that failed under `once`; 2 for bad options or files.
int run_daemon(const DaemonOptions& options);

}  // namespace saddlenet
