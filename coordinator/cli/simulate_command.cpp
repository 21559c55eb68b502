#include <unistd.h>

#include <atomic>
#include <csignal>

#include "agent/model/input_error.hpp"
#include "coordinator/cli/solving.hpp"
#include "coordinator/seeding/seeding.hpp"
#include "coordinator/simulator/lockstep.hpp"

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

class SimulateCommand : public Command {
 public:
  [[nodiscard]] std::string summary() const override {
    return "Solve with the same agents in one process, with no sockets";
  }

  std::vector<Flag> flags() override {
    std::vector<Flag> all = solve_flags(settings_);
    all.push_back({"--threads", "N", &threads_, "Default: every core, while that is quicker"});
    return all;
  }

  int execute() override {
    if (threads_ && (*threads_ < 1 || *threads_ > kMostThreads)) {
      throw InputError("--threads must be from 1 to " + std::to_string(kMostThreads));
    }
    Solving solving(settings_, true);
    const std::vector<AgentSetup> setups = seed_agents(solving.problem());
    count_interrupts();
    solving.store(
        simulate_lockstep(setups, {threads_.value_or(0), &interrupts_received}, solving.observer()));
    return solving.finish();
  }

 private:
  SolveSettings settings_;
  std::optional<int> threads_;
};

}  // namespace

std::unique_ptr<Command> make_simulate_command() { return std::make_unique<SimulateCommand>(); }

}  // namespace saddlenet
