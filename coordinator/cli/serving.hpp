// What `run` and `coordinate` share beyond solving.hpp.
#pragma once

#include "coordinator/cli/solving.hpp"
#include "coordinator/serve/serve.hpp"

namespace saddlenet {

class ServingCommand : public Command {
 protected:
  /// The flags of any solve, then `own`, then those that set `options`.
  std::vector<Flag> serving_flags(std::vector<Flag> own, ServeOptions& options);
  /// Completes `options`, and has `serve` solve the problem.
  int solve(ServeOptions& options, const std::function<RunReport(const Problem&, RunObserver&)>& serve);

  [[nodiscard]] bool insecure() const { return settings_.telemetry.dashboard.insecure; }

 private:
  SolveSettings settings_;
  bool no_telemetry_ = false;
};

}  // namespace saddlenet
