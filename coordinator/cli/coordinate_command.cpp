#include "agent/model/input_error.hpp"
#include "coordinator/cli/serving.hpp"

namespace saddlenet {
namespace {

class CoordinateCommand : public ServingCommand {
 public:
  [[nodiscard]] std::string summary() const override { return "Solve with agents started elsewhere"; }

  std::vector<Flag> flags() override {
    return serving_flags(
        {{"--listen", "ADDRESS", &options_.listen, "Where the agents join: tcp://HOST:PORT", true},
         {"--key", "FILE", &options_.key_file, "The coordinator's secret key"},
         {"--trust", "DIR", &options_.trust_dir, "The agents' public keys, as NAME.pub"},
         {"--workers", "K", &workers_,
          "Wait for so many workers, which host all agents that are not private"},
         {"--worker-names", "PATTERN", &options_.lifecycle.workers.names,
          "Take only workers whose names match, such as 'pool-*'"},
         {"--join-timeout", "SECONDS", &options_.lifecycle.join_timeout_seconds,
          "Fail unless all have joined by then (default: wait for ever)"}},
        options_);
  }

  int execute() override {
    if (options_.lifecycle.join_timeout_seconds < 0) {
      throw InputError("--join-timeout cannot be negative");
    }
    if (workers_.value_or(1) < 1) {
      throw InputError("--workers must be at least 1");
    }
    if (!workers_ && !options_.lifecycle.workers.names.empty()) {
      throw InputError("--worker-names says who may be a worker, so it needs --workers");
    }
    options_.lifecycle.workers.count = workers_.value_or(0);
    options_.insecure = insecure();
    return solve(options_);
  }

 private:
  Departure serve(Outset outset, Desk& desk, CycleObserver& observer) override {
    return coordinate(std::move(outset), options_, desk, observer);
  }

  CoordinateOptions options_;
  std::optional<int> workers_;
};

}  // namespace

std::unique_ptr<Command> make_coordinate_command() { return std::make_unique<CoordinateCommand>(); }

}  // namespace saddlenet
