#include "coordinator/serve/serve.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <csignal>

#include "agent/io/durable_file.hpp"
#include "agent/io/keys.hpp"
#include "agent/io/link_flags.hpp"
#include "agent/io/signals.hpp"
#include "agent/model/input_error.hpp"
#include "agent/threads/cores.hpp"
#include "coordinator/serve/launcher.hpp"
#include "coordinator/serve/roster.hpp"

namespace saddlenet {
namespace {

constexpr int kMostUnpackedAgents = 64;
constexpr int kCrowdedProcessesPerCore = 8;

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
  const int cores = usable_cores();
  const bool crowded = std::ssize(placement.agents) >= kCrowdedProcessesPerCore * cores;
  const auto threads = std::max<std::ptrdiff_t>(1, cores / std::ssize(placement.agents));
  const std::vector<int> core_of =
      crowded ? place_agents(problem.network, cores).process_of : std::vector<int>();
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
    words.insert(words.end(), {"--threads", std::to_string(threads)});
    if (crowded) {
      words.insert(words.end(), {"--crowded", "--core", std::to_string(core_of[agents.front()])});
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

void require_models(const Problem& problem) {
  for (const AgentEntry& agent : problem.agents) {
    if (!agent.source && !agent.stand_in) {
      throw InputError(fmt::format(
          "agent {} is private, so it must be started with its own --model: use `saddlenet coordinate`",
          agent.name));
    }
  }
}

/// `interrupted` is set by a signal. With `terms`, signals are blocked before and after.
RunReport launch(Problem problem, const LocalOptions& options, const std::optional<CycleTerms>& terms,
                 RunObserver& observer, bool& interrupted) {
  Placement placement =
      place_agents(problem.network, choose_process_count(problem.network.agent_count, options.processes));

  Loop loop;
  std::function<void(int)> on_signal;
  loop.on_signals({SIGINT, SIGTERM, SIGCHLD}, [&](int number) { on_signal(number); });
  Launcher launcher(options.agent_program);
  Gate::Options gate_options{.high_water_mark = options.high_water_mark};
  if (options.transport == Transport::kIpc) {
    gate_options.listen.path = launcher.folder() / "coordinator";
  } else {
    gate_options.listen.host = "127.0.0.1";
  }
  if (options.secure) {
    const Key key = generate_key("coordinator");
    gate_options.keys = {key.public_key, key.secret_key};
    store_file(launcher.folder() / "coordinator.pub", key_file_text({key.name, key.public_key}), false);
  }
  auto commands = agent_arguments(problem, placement, options, launcher.folder(), gate_options.trust);

  Gate gate(loop, std::move(gate_options), [&](const std::string& text) { observer.on_notice(text); });
  const std::size_t agents_each = problem.agents.size() / commands.size();
  ServeOptions serving = static_cast<const ServeOptions&>(options);
  if (options.store && options.state_dir.empty()) {
    // With no checkpoints to delete they are done, and their memory can serve the result.
    serving.store = [&](RunReport report) -> const Result& {
      launcher.dismiss();
      return options.store(std::move(report));
    };
  }
  Service service(loop, gate, std::move(problem), std::move(placement),
                  {.serve = serving,
                   .join_timeout_seconds = std::max(60.0, options.peer_timeout_seconds),
                   .launched = true,
                   .resumable = !options.state_dir.empty(),
                   .terms = terms},
                  observer);
  gate.pass_to([&](const wire::Report& report, const Caller& caller) { service.hear(report, caller); });
  on_signal = [&](int number) {
    if (number == SIGCHLD) {
      launcher.reap([&](int child, const std::string& how) { service.on_exit(child, how); });
    } else {
      interrupted = true;
      service.interrupt();
    }
  };
  for (std::vector<std::string>& words : commands) {
    words.insert(words.end(), {"--coordinator", gate.address().text()});
    launcher.start(std::move(words), agents_each);
  }
  if (!terms) {
    return service.serve();
  }
  const sigset_t signals = stop_signals();
  pthread_sigmask(SIG_UNBLOCK, &signals, nullptr);
  RunReport report = service.serve();
  pthread_sigmask(SIG_BLOCK, &signals, nullptr);
  loop.poll();
  return report;
}

/// Fresh processes for each attempt, so one that died is back in the next cycle.
class LocalVenue final : public Venue {
 public:
  explicit LocalVenue(LocalOptions options) : options_(std::move(options)) {
    pthread_sigmask(SIG_BLOCK, &signals_, nullptr);
  }

  [[nodiscard]] double now() const override { return monotonic_seconds(); }

  bool wait_until(double time) override {
    for (bool due = false; !due && !interrupted_;) {
      due = now() >= time;
      const timespec pause{0, static_cast<long>(1e9 * std::clamp(time - now(), 0.0, 0.5))};
      interrupted_ = sigtimedwait(&signals_, nullptr, &pause) > 0;
    }
    return !interrupted_;
  }

  void gather(const Problem& whole) override { require_models(whole); }
  Excuses call_roll(Problem& whole, const CycleTerms& /*terms*/) override {
    return excuse_private_agents(whole);
  }

  RunReport attempt(const Problem& part, const CycleTerms& terms, RunObserver& observer) override {
    return launch(part, options_, terms, observer, interrupted_);
  }

 private:
  LocalOptions options_;
  sigset_t signals_ = stop_signals();
  bool interrupted_ = false;
};

Gate::Options gate_options_of(const CoordinateOptions& options, RunObserver& observer) {
  check_link_flags(options.peer_timeout_seconds, options.high_water_mark);
  if (options.key_file.empty() != options.trust_dir.empty()) {
    throw InputError("--key and --trust go together: coordinator.key, and the folder of agents' .pub files");
  }
  Gate::Options gate{
      .listen = address_flag("--listen", options.listen, options.key_file.empty() && !options.insecure),
      .high_water_mark = options.high_water_mark,
      .standing = options.standing};
  if (!options.key_file.empty()) {
    const Key key = read_secret_key(options.key_file);
    gate.keys = {key.public_key, key.secret_key};
    gate.trust = Trust(options.trust_dir);
    if (gate.trust.empty()) {
      observer.on_notice(fmt::format("{} holds no .pub files yet, so no agent can join", options.trust_dir));
    }
  }
  return gate;
}

}  // namespace

RunReport run_locally(Problem problem, const LocalOptions& options, RunObserver& observer) {
  check_link_flags(options.peer_timeout_seconds, options.high_water_mark);
  require_models(problem);
  bool interrupted = false;
  return launch(std::move(problem), options, std::nullopt, observer, interrupted);
}

RunReport coordinate(Problem problem, const CoordinateOptions& options, RunObserver& observer) {
  Gate::Options gate_options = gate_options_of(options, observer);
  Placement placement = place_on_workers(problem, options.workers.count);

  Loop loop;
  std::optional<Gate> gate;
  std::optional<Service> service;
  try {
    gate.emplace(loop, std::move(gate_options), [&](const std::string& text) { observer.on_notice(text); });
    service.emplace(loop, *gate, std::move(problem), std::move(placement),
                    Service::Options{.serve = options,
                                     .join_timeout_seconds = options.join_timeout_seconds,
                                     .resumable = true,
                                     .worker_policy = options.workers},
                    observer);
  } catch (const std::runtime_error& cannot_serve) {
    throw InputError(cannot_serve.what());
  }
  gate->pass_to([&](const wire::Report& report, const Caller& caller) { service->hear(report, caller); });
  loop.on_signals({SIGINT, SIGTERM, kDetachSignal},
                  [&](int number) { number == kDetachSignal ? service->detach() : service->interrupt(); });
  observer.on_remark("listening for agents on " + gate->address().text());
  return service->serve();
}

std::unique_ptr<Venue> make_local_venue(const LocalOptions& options) {
  check_link_flags(options.peer_timeout_seconds, options.high_water_mark);
  return std::make_unique<LocalVenue>(options);
}

std::unique_ptr<Venue> make_coordinating_venue(const CoordinateOptions& options, RunObserver& log) {
  try {
    return std::make_unique<Roster>(gate_options_of(options, log), options, log);
  } catch (const std::runtime_error& cannot_serve) {
    throw InputError(cannot_serve.what());
  }
}

}  // namespace saddlenet
