#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <iostream>

#include "agent/daemon/daemon.hpp"
#include "agent/daemon/settings.hpp"
#include "agent/shared/result/text.hpp"
#include "proto/link.hpp"

namespace saddlenet {
namespace {

constexpr double kHealthTimeoutSeconds = 3;

std::string variable_for(const std::string& flag) {
  std::string name = "SADDLENET_";
  for (const unsigned char message : flag) {
    name += message == '-' ? '_' : static_cast<char>(std::toupper(message));
  }
  return name;
}

int check_health(const std::string& id) {
  const std::string line = ask_status(status_name_of(id), kHealthTimeoutSeconds);
  std::cout << printable(line.empty() ? "no agent named " + id + " answers on this host" : line) << "\n";
  return line.empty() ? 1 : 0;
}

}  // namespace

std::optional<int> parse_daemon_flags(int argc, const char* const* argv, DaemonOptions& options) {
  CLI::App app("One agent of a Saddlenet network. It joins a coordinator, and solves with its neighbours.",
               "saddlenet-agent");
  app.set_version_flag("--version", "saddlenet-agent " SADDLENET_VERSION);
  app.footer("Every flag may be given instead as the variable named beside it; a switch takes 1 or 0.");
  const auto option = [&](const std::string& flag, const char* value_name, auto& target, const char* help) {
    return app.add_option("--" + flag, target, help)->type_name(value_name)->envname(variable_for(flag));
  };
  const auto toggle = [&](const std::string& flag, bool& target, const char* help) {
    app.add_flag("--" + flag, target, help)->envname(variable_for(flag));
  };
  bool health = false;
  option("id", "NAME", options.id, "This agent's name in the problem, or a worker's own (required)");
  option("coordinator", "ADDRESS", options.coordinator, "tcp://HOST:PORT or ipc://PATH (required)");
  toggle("worker", options.worker, "Host whichever agents the coordinator places here");
  option("listen", "ADDRESS", options.listen, "Where to listen for neighbours (default: any free port)");
  option("advertise", "ADDRESS", options.advertise, "Where neighbours reach it, if not at --listen");
  option("model", "FILE", options.model_file, "Its own model, which never leaves this machine");
  option("output", "FILE", options.output_file,
         "Its own part of each result (with --model, the default is NAME.result.json in the state folder "
         "or here)");
  option("on-result", "COMMAND", options.on_result,
         "Run this for each agreed result, with its file as the last argument");
  option("on-failure", "COMMAND", options.on_failure,
         "Run this when a cycle gives it no schedule, with a file of the reason and a fallback");
  toggle("share-variables", options.share_variables,
         "With --model, report its cost and variables to the coordinator all the same");
  toggle("allow-curvature", options.allow_curvature,
         "With --model, allow the method `interior`, which tells a neighbour more");
  toggle("withhold-contributions", options.withhold_contributions,
         "Never report its contributions, even where they would stand in for it");
  option("state-dir", "DIR", options.state_dir, "Keep checkpoints here, and rejoin the run after a crash");
  option("key", "FILE", options.key_file, "Its secret key, from `saddlenet keygen`");
  option("coordinator-key", "FILE", options.coordinator_key_file, "The coordinator's public key");
  toggle("insecure", options.insecure, "Allow addresses other than loopback without keys");
  toggle("once", options.once, "Exit after one run");
  toggle("quiet", options.quiet, "Log only faults of this process");
  option("peer-timeout", "SECONDS", options.peer_timeout_seconds,
         "Fail the run when a neighbour is silent this long (default: as the coordinator says)");
  option("high-water-mark", "COUNT", options.high_water_mark, "Messages queued per connection (default: 64)");
  option("threads", "COUNT", options.threads, "For the agents of a worker (default: one for each core)");
  toggle("health", health,
         "Ask the agent named by --id on this host how it is, and exit with 0 if it answers");
  app.add_option("--launcher", options.launcher)->group("");
  app.add_option("--launcher-folder", options.launcher_folder)->group("");
  app.add_option("--supervisor-socket", options.supervisor_socket)->group("");
  std::vector<std::string> contributed;
  app.add_option("--contributes", contributed)->group("")->allow_extra_args(false);
  app.add_flag("--integer-variables", options.supervised_integers)->group("");
  app.add_flag("--crowded", options.crowded)->group("");
  app.add_option("--core", options.core)->group("");
  try {
    app.parse(argc, argv);
    if (options.id.empty() || (options.coordinator.empty() && !health)) {
      throw CLI::RequiredError(options.id.empty() ? "--id" : "--coordinator");
    }
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? 0 : 2;
  }
  if (options.supervisor_socket) {
    options.oracle_couplings = std::move(contributed);
  }
  return health ? std::optional(check_health(options.id)) : std::nullopt;
}

}  // namespace saddlenet
