#include <fmt/core.h>
#include <unistd.h>

#include <atomic>
#include <csignal>

#include "agent/model/input_error.hpp"
#include "agent/shared/result/text.hpp"
#include "coordinator/cli/solving.hpp"
#include "coordinator/seeding/seeding.hpp"
#include "coordinator/simulator/lockstep.hpp"
#include "coordinator/simulator/networked.hpp"

namespace saddlenet {
namespace {

constexpr int kMostThreads = 1024;

std::atomic<int> interrupts_received = 0;

/// The first signal stops the agents at a measured point, the second after this round, the third at once.
void count_interrupts() {
  struct sigaction action {};
  action.sa_flags = SA_RESTART;
  action.sa_handler = [](int) {
    if (++interrupts_received >= 3) {
      _exit(1);
    }
  };
  sigaction(SIGINT, &action, nullptr);
  sigaction(SIGTERM, &action, nullptr);
}

std::function<void(const std::string&)> number_into(std::optional<double>& target, double least,
                                                    double most) {
  return [&target, least, most](const std::string& text) {
    const double value = parse_number(text);
    if (value < least || value > most) {
      throw InputError(fmt::format("it must be from {:g} to {:g}", least, most));
    }
    target = value;
  };
}

/// A single run's desk, and the agents that it is for.
class Simulation final : public Desk, public Backend {
 public:
  Simulation(Lifecycle& lifecycle, Solving& solving, std::optional<Conditions> conditions, int threads)
      : Backend(lifecycle, *this), solving_(solving), conditions_(conditions), threads_(threads) {}

  /// Returns the figures of the last simulated network, if there was one.
  std::string run() {
    feed(event::Tick());
    while (!settle()) {
    }
    return conditions_ && figures_ ? figures_text(*conditions_, *figures_) : "";
  }

  Problem read_problem() override { return solving_.read_problem(); }
  void record(const std::string& /*ledger*/) override {}
  bool store(std::shared_ptr<Result> result) override {
    result->simulation_json = conditions_ && figures_ ? figures_json(*conditions_, *figures_) : "";
    return solving_.store(std::move(result));
  }

 private:
  void notice(const std::string& text) override { solving_.observer().on_notice(text); }

  std::optional<RunReport> solve(Effects& effects) override {
    const std::vector<AgentSetup> setups = seed_agents(*effects.solve, std::move(effects.plan));
    count_interrupts();
    RunReport report;
    if (conditions_) {
      NetworkedRun run = simulate_networked(setups, *conditions_, &interrupts_received, solving_.observer());
      figures_ = run.figures;
      report = std::move(run.report);
    } else {
      report = simulate_lockstep(setups, {threads_, &interrupts_received}, solving_.observer());
    }
    if (interrupts_received > 0) {
      feed(event::Interrupted());
    }
    return report;
  }

  Solving& solving_;
  std::optional<Conditions> conditions_;
  int threads_;
  std::optional<NetworkFigures> figures_;
};

class SimulateCommand : public Command {
 public:
  [[nodiscard]] std::string summary() const override {
    return "Solve with the same agents in one process, with no sockets";
  }

  std::vector<Flag> flags() override {
    std::vector<Flag> all = solve_flags(settings_);
    all.push_back({"--threads", "N", &threads_, "Default: every core, while that is quicker"});
    const auto add = [&all](const char* name, const char* value, FlagTarget target, const char* help) {
      all.push_back(
          {name, value, std::move(target), help, false, {}, "Simulated network (the answer stays the same)"});
    };
    add("--latency", "MS", number_into(latency_ms_, 1e-3, 1e6), "One-way time on every link (default 1)");
    add("--bandwidth", "MBIT", number_into(megabits_, 1e-3, 1e9), "Each agent's uplink, in Mbit/s");
    add("--seed", "N", &seed_, "Seeds the faults; with none given, it picks a mix of them");
    add("--loss", "P", number_into(loss_, 0, 0.9), "Chance that a message is lost");
    add("--duplication", "P", number_into(duplication_, 0, 1), "Chance that a message arrives twice");
    add("--reordering", "P", number_into(reordering_, 0, 1), "Chance that later messages overtake it");
    add("--delay", "MS", number_into(delay_ms_, 0, 1e6), "Each message takes up to this much longer");
    add("--partitions", "P", number_into(partitions_, 0, 1),
        "Chance per round that the network splits for a while");
    add("--crashes", "P", number_into(crashes_, 0, 1),
        "Chance per round that agents crash and restore checkpoints");
    return all;
  }

  int execute() override {
    if (threads_ && (*threads_ < 1 || *threads_ > kMostThreads)) {
      throw InputError(fmt::format("--threads must be from 1 to {}", kMostThreads));
    }
    const std::optional<Conditions> conditions = network_conditions();
    Solving solving(settings_, true);
    Lifecycle lifecycle(
        {.hosting = Hosting::kInProcess, .peer_timeout_seconds = HUGE_VAL, .seed = random_id()},
        solving.outset(), solving.observer(), real_now());
    return solving.finish(Simulation(lifecycle, solving, conditions, threads_.value_or(0)).run());
  }

 private:
  [[nodiscard]] std::optional<Conditions> network_conditions() const {
    const bool faults_given = loss_ || duplication_ || reordering_ || delay_ms_ || partitions_ || crashes_;
    if (!faults_given && !seed_ && !latency_ms_ && !megabits_) {
      return std::nullopt;
    }
    if (seed_.value_or(0) < 0) {
      throw InputError("--seed cannot be negative");
    }
    const auto seed = static_cast<std::uint64_t>(seed_.value_or(0));
    const Faults given{loss_.value_or(0),           duplication_.value_or(0), reordering_.value_or(0),
                       delay_ms_.value_or(0) / 1e3, partitions_.value_or(0),  crashes_.value_or(0)};
    return Conditions{seed, latency_ms_.value_or(1) / 1e3, megabits_.value_or(0) * 1e6,
                      seed_ && !faults_given ? draw_faults(seed) : given};
  }

  SolveSettings settings_;
  std::optional<int> threads_;
  std::optional<std::int64_t> seed_;
  std::optional<double> latency_ms_;
  std::optional<double> megabits_;
  std::optional<double> loss_;
  std::optional<double> duplication_;
  std::optional<double> reordering_;
  std::optional<double> delay_ms_;
  std::optional<double> partitions_;
  std::optional<double> crashes_;
};

}  // namespace

std::unique_ptr<Command> make_simulate_command() { return std::make_unique<SimulateCommand>(); }

}  // namespace saddlenet
