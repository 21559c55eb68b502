#include "agent/model/input_error.hpp"
#include "coordinator/cli/serving.hpp"

namespace saddlenet {
namespace {

class RunCommand : public ServingCommand {
 public:
  [[nodiscard]] std::string summary() const override {
    return "Solve with real agent processes on this machine";
  }

  std::vector<Flag> flags() override {
    return serving_flags(
        {{"--processes", "K", &processes_, "Default: one per agent up to 64 agents, then one per core"},
         {"--transport",
          "NAME",
          &transport_,
          "How the processes talk: ipc (the default) or tcp",
          false,
          {"ipc", "tcp"}},
         {"--secure", "", &options_.secure, "Encrypt every link, with keys made for this run"},
         {"--state-dir", "DIR", &options_.state_dir, "Agents keep checkpoints here"}},
        options_);
  }

  int execute() override {
    if (processes_ && *processes_ < 1) {
      throw InputError("--processes must be at least 1");
    }
    options_.processes = processes_.value_or(0);
    options_.transport = transport_ == "tcp" ? Transport::kTcp : Transport::kIpc;
    return solve(options_);
  }

 private:
  Departure serve(Outset outset, Desk& desk, CycleObserver& observer) override {
    return run_locally(std::move(outset), options_, desk, observer);
  }

  LocalOptions options_;
  std::optional<int> processes_;
  std::string transport_;
};

}  // namespace

std::unique_ptr<Command> make_run_command() { return std::make_unique<RunCommand>(); }

}  // namespace saddlenet
