#include "coordinator/serve/serve.hpp"

#include <fmt/core.h>
#include <sched.h>

#include <algorithm>
#include <csignal>

#include "agent/io/durable_file.hpp"
#include "agent/io/keys.hpp"
#include "agent/io/link_flags.hpp"
#include "agent/model/input_error.hpp"
#include "coordinator/serve/launcher.hpp"
#include "coordinator/serve/service.hpp"

namespace saddlenet {
namespace {

constexpr int kMostUnpackedAgents = 64;
constexpr int kCrowdedProcessesPerCore = 8;

int usable_cores() {
  cpu_set_t cores;
  return sched_getaffinity(0, sizeof cores, &cores) == 0 ? CPU_COUNT(&cores) : 1;
}

int choose_process_count(int agents, int asked) {
  if (asked < 0) {
    throw InputError(fmt::format("--processes is {}, but must be at least 1", asked));
  }
  if (asked > 0 || agents <= kMostUnpackedAgents) {
    return asked > 0 ? std::min(asked, agents) : agents;
  }
  return std::clamp(usable_cores(), 2, kMostUnpackedAgents);
}

/// The arguments of each process but for the coordinator's address. Makes and trusts their keys.
std::vector<std::vector<std::string>> agent_arguments(const Problem& problem, const Placement& placement,
                                                      const LocalOptions& options,
                                                      const std::filesystem::path& folder, Trust& trust) {
  const bool crowded = std::ssize(placement.agents) >= kCrowdedProcessesPerCore * usable_cores();
  std::vector<std::vector<std::string>> commands;
  for (const std::vector<int>& agents : placement.agents) {
    const std::string& name = problem.agents[agents.front()].name;
    const std::string stem = folder / std::to_string(commands.size());
    std::vector<std::string>& words = commands.emplace_back();
    words = {"--id=" + name,
             "--listen",
             options.transport == Transport::kIpc ? "ipc://" + stem : "tcp://127.0.0.1:*",
             "--high-water-mark",
             std::to_string(options.high_water_mark),
             "--once",
             "--quiet"};
    if (crowded) {
      words.emplace_back("--crowded");
    }
    if (!options.state_dir.empty()) {
      words.insert(words.end(), {"--state-dir", options.state_dir});
    }
    if (options.secure) {
      const Key key = generate_key(name);
      trust.add(key);
      store_file(stem + ".key", key_file_text(key), true);
      words.insert(words.end(), {"--key", stem + ".key", "--coordinator-key", folder / "coordinator.pub"});
    }
  }
  return commands;
}

}  // namespace

RunReport run_locally(Problem problem, const LocalOptions& options, RunObserver& observer) {
  check_link_flags(options.peer_timeout_seconds, options.high_water_mark);
  for (const AgentEntry& agent : problem.agents) {
    if (!agent.source) {
      throw InputError(fmt::format(
          "agent {} is private, so it must be started with its own --model: use `saddlenet coordinate`",
          agent.name));
    }
  }
  Placement placement =
      place_agents(problem.network, choose_process_count(problem.network.agent_count, options.processes));

  Loop loop;
  std::function<void(int)> on_signal;
  loop.on_signals({SIGINT, SIGTERM, SIGCHLD}, [&](int number) { on_signal(number); });
  Launcher launcher(options.agent_program);
  Service::Options service_options{.serve = options,
                                   .join_timeout_seconds = std::max(60.0, options.peer_timeout_seconds),
                                   .launched = true,
                                   .resumable = !options.state_dir.empty()};
  if (options.transport == Transport::kIpc) {
    service_options.listen.path = launcher.folder() / "coordinator";
  } else {
    service_options.listen.host = "127.0.0.1";
  }
  if (options.secure) {
    const Key key = generate_key("coordinator");
    service_options.keys = {key.public_key, key.secret_key};
    store_file(launcher.folder() / "coordinator.pub", key_file_text({key.name, key.public_key}), false);
  }
  auto commands = agent_arguments(problem, placement, options, launcher.folder(), service_options.trust);

  Service service(loop, std::move(problem), std::move(placement), std::move(service_options), observer);
  on_signal = [&](int number) {
    if (number == SIGCHLD) {
      launcher.reap([&](int child, const std::string& how) { service.on_exit(child, how); });
    } else {
      service.interrupt();
    }
  };
  for (std::vector<std::string>& words : commands) {
    words.insert(words.end(), {"--coordinator", service.address().text()});
    launcher.start(std::move(words));
  }
  return service.serve();
}

RunReport coordinate(Problem problem, const CoordinateOptions& options, RunObserver& observer) {
  check_link_flags(options.peer_timeout_seconds, options.high_water_mark);
  if (options.key_file.empty() != options.trust_dir.empty()) {
    throw InputError("--key and --trust go together: coordinator.key, and the folder of agents' .pub files");
  }
  Service::Options service_options{
      .serve = options,
      .listen = address_flag("--listen", options.listen, options.key_file.empty() && !options.insecure),
      .join_timeout_seconds = options.join_timeout_seconds,
      .resumable = true};
  if (!options.key_file.empty()) {
    const Key key = read_secret_key(options.key_file);
    service_options.keys = {key.public_key, key.secret_key};
    service_options.trust = Trust(options.trust_dir);
    if (service_options.trust.empty()) {
      observer.on_notice(fmt::format("{} holds no .pub files yet, so no agent can join", options.trust_dir));
    }
  }
  Placement placement = place_agents(problem.network, problem.network.agent_count);

  Loop loop;
  std::optional<Service> service;
  try {
    service.emplace(loop, std::move(problem), std::move(placement), std::move(service_options), observer);
  } catch (const std::runtime_error& cannot_serve) {
    throw InputError(cannot_serve.what());
  }
  loop.on_signals({SIGINT, SIGTERM}, [&](int) { service->interrupt(); });
  observer.on_notice("listening for agents on " + service->address().text());
  return service->serve();
}

}  // namespace saddlenet
