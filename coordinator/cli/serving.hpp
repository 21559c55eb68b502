// What `run` and `coordinate` share beyond solving.hpp.
#pragma once

#include "coordinator/cli/standing.hpp"
#include "coordinator/serve/serve.hpp"

namespace saddlenet {

class ServingCommand : public Command {
 protected:
  /// The flags of any solve, then `own`, then those that set `options`.
  std::vector<Flag> serving_flags(std::vector<Flag> own, ServeOptions& options);
  /// Completes `options`, and has serve() solve the problem.
  int solve(ServeOptions& options);
  virtual Departure serve(Outset outset, Desk& desk, CycleObserver& observer) = 0;

  [[nodiscard]] bool insecure() const { return settings_.telemetry.dashboard.insecure; }

 private:
  SolveSettings settings_;
  StandingSettings standing_;
  bool no_telemetry_ = false;
};

}  // namespace saddlenet
