#include "coordinator/serve/serve.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <csignal>

#include "agent/base/threads/cores.hpp"
#include "agent/model/input_error.hpp"
#include "agent/shared/io/durable_file.hpp"
#include "agent/shared/io/keys.hpp"
#include "agent/shared/io/link_flags.hpp"
#include "agent/shared/io/log.hpp"
#include "coordinator/serve/gate.hpp"
#include "coordinator/serve/launcher.hpp"

namespace saddlenet {
namespace {

constexpr int kMostUnpackedAgents = 64;
constexpr int kCrowdedProcessesPerCore = 8;

int choose_process_count(int agents, int asked) {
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

/// A lifecycle behind the coordinator's socket.
class SocketBackend : public Backend {
 public:
  SocketBackend(Lifecycle& lifecycle, Desk& desk, RunObserver& observer, int own_signal)
      : Backend(lifecycle, desk), observer_(observer) {
    loop_.on_signals({SIGINT, SIGTERM, own_signal}, [this](int number) { on_signal(number); });
  }

  Departure serve() {
    feed(event::Tick());
    for (double alarm_at = 0; !detached_;) {
      if (!settle()) {
        loop_.poll();
      } else if (lifecycle().state() == Lifecycle::State::kDone) {
        return lifecycle().was_stopped() ? Departure::kStopped : Departure::kFinished;
      } else {
        if (std::exchange(alarm_rang_, false) || lifecycle().wake_at() != alarm_at) {
          alarm_at = lifecycle().wake_at();
          alarm_.start(alarm_at - monotonic_seconds());
        }
        before_waiting();
        loop_.wait();
      }
    }
    return Departure::kDetached;
  }

  /// Throws std::runtime_error.
  const Address& listen(Gate::Options options) {
    is_listening_ = true;
    const auto on_report = [this](const event::Heard& heard) {
      if (is_listening_) {
        feed(heard);
      }
    };
    return gate_
        .emplace(loop_, std::move(options),
                 Gate::Handlers{on_report, [this](const std::string& text) { notice(text); }})
        .address();
  }

 protected:
  /// The gate itself may be in the middle of a message.
  void stop_listening() { is_listening_ = false; }

  virtual void before_waiting() {}
  virtual void on_signal(int number) {
    if (number == kDetachSignal) {
      detached_ = true;
    } else {
      feed(event::Interrupted());
    }
  }

 private:
  void notice(const std::string& text) override {
    if (notices_.admits(text)) {
      observer_.on_notice(text);
    }
  }

  Delivery send(const Effects::Order& order) override {
    const Listener::Reply reply = gate_ ? gate_->send(order.connection, order.bytes) : Listener::Reply::kGone;
    return reply == Listener::Reply::kQueued ? Delivery::kQueued
           : reply == Listener::Reply::kFull ? Delivery::kFull
                                             : Delivery::kGone;
  }

  TrustedKeys trusted_keys() override { return gate_ ? gate_->trusted_keys() : TrustedKeys(); }

  RunObserver& observer_;
  RepeatFilter notices_;
  Loop loop_;
  bool alarm_rang_ = false;
  Timer alarm_{loop_, [this] {
                 alarm_rang_ = true;
                 feed(event::Tick{gate_ ? gate_->dropped() : 0});
               }};
  std::optional<Gate> gate_;
  bool is_listening_ = false;
  bool detached_ = false;
};

/// Each launch has a socket, a folder and keys of its own, so nothing of an earlier one reaches it.
class LaunchingBackend final : public SocketBackend {
 public:
  LaunchingBackend(Lifecycle& lifecycle, const LocalOptions& options, Desk& desk, RunObserver& observer)
      : SocketBackend(lifecycle, desk, observer, SIGCHLD), options_(options) {}

 private:
  std::optional<RunReport> solve(Effects& effects) override {
    const Problem& part = *effects.solve;
    const Placement* placement = effects.placement;
    require_open_files(placement->agents.size());
    Launcher& launcher = launcher_.emplace(options_.agent_program);
    Gate::Options gate{.high_water_mark = options_.high_water_mark};
    if (options_.transport == Transport::kIpc) {
      gate.listen.path = launcher.folder() / "coordinator";
    } else {
      gate.listen.host = "127.0.0.1";
    }
    if (options_.secure) {
      const Key key = generate_key("coordinator");
      gate.keys = {key.public_key, key.secret_key};
      store_file(launcher.folder() / "coordinator.pub", key_file_text({key.name, key.public_key}), false);
    }
    auto commands = agent_arguments(part, *placement, options_, launcher.folder(), gate.trust);
    const std::string address = listen(std::move(gate)).text();
    for (std::vector<std::string>& words : commands) {
      words.insert(words.end(), {"--coordinator", address});
      launcher.start(std::move(words), part.agents.size() / commands.size());
    }
    return std::nullopt;
  }

  void dismiss() override {
    stop_listening();
    if (launcher_) {
      launcher_->dismiss();
    }
  }

  /// Between cycles nobody would clear the folder if this process were killed.
  void before_waiting() override {
    if (lifecycle().state() == Lifecycle::State::kResting) {
      launcher_.reset();
    }
  }

  void on_signal(int number) override {
    if (number != SIGCHLD) {
      SocketBackend::on_signal(number);
    } else if (launcher_) {
      launcher_->reap([this](int child, const std::string& how) { feed(event::Exited{child, how}); });
    }
  }

  const LocalOptions& options_;
  std::optional<Launcher> launcher_;
};

Gate::Options gate_options_of(const CoordinateOptions& options, RunObserver& observer) {
  if (options.key_file.empty() != options.trust_dir.empty()) {
    throw InputError("--key and --trust go together: coordinator.key, and the folder of agents' .pub files");
  }
  Gate::Options gate{
      .listen = address_flag("--listen", options.listen, options.key_file.empty() && !options.insecure),
      .high_water_mark = options.high_water_mark};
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

LifecycleSettings checked_settings(const ServeOptions& options) {
  check_link_flags(options.lifecycle.peer_timeout_seconds, options.high_water_mark);
  LifecycleSettings settings = options.lifecycle;
  settings.seed = random_id();
  return settings;
}

}  // namespace

Departure run_locally(Outset outset, const LocalOptions& options, Desk& desk, CycleObserver& observer) {
  constexpr double kLongestStartSeconds = 60;
  LifecycleSettings settings = checked_settings(options);
  require_models(outset.problem);
  settings.hosting = Hosting::kLaunched;
  settings.join_timeout_seconds = std::max(kLongestStartSeconds, settings.peer_timeout_seconds);
  settings.resumable = !options.state_dir.empty();
  settings.process_count = [&options](int agents) { return choose_process_count(agents, options.processes); };
  Lifecycle lifecycle(std::move(settings), std::move(outset), observer, real_now());
  return LaunchingBackend(lifecycle, options, desk, observer).serve();
}

Departure coordinate(Outset outset, const CoordinateOptions& options, Desk& desk, CycleObserver& observer) {
  LifecycleSettings settings = checked_settings(options);
  Gate::Options gate = gate_options_of(options, observer);
  settings.has_keys = !options.key_file.empty();
  outset.keys = gate.trust.all_except(gate.keys.public_key);
  const std::size_t callers =
      settings.workers.count + std::ranges::count_if(outset.problem.agents, [&](const AgentEntry& agent) {
        return !agent.stand_in && (!agent.source || settings.workers.count == 0);
      });
  Lifecycle lifecycle(std::move(settings), std::move(outset), observer, real_now());
  SocketBackend backend(lifecycle, desk, observer, kDetachSignal);
  try {
    require_open_files(callers);
    observer.on_remark("listening for agents on " + backend.listen(std::move(gate)).text());
  } catch (const std::runtime_error& cannot_serve) {
    throw InputError(cannot_serve.what());
  }
  return backend.serve();
}

}  // namespace saddlenet
