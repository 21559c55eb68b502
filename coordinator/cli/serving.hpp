// What `run` and `coordinate` share beyond solving.hpp.
#pragma once

#include "coordinator/cli/standing.hpp"
#include "coordinator/serve/serve.hpp"

namespace saddlenet {

class ServingCommand : public Command {
 protected:
  /// The flags of any solve, then `own`, then those that set `options`.
  std::vector<Flag> serving_flags(std::vector<Flag> own, ServeOptions& options);
  /// Completes `options`, and solves the problem in one of the two ways below.
  int solve(ServeOptions& options);
  virtual RunReport serve_once(const Problem& problem, RunObserver& observer) = 0;
  virtual std::unique_ptr<Venue> make_venue(RunObserver& log) = 0;

  [[nodiscard]] bool insecure() const { return settings_.telemetry.dashboard.insecure; }

 private:
  SolveSettings settings_;
  StandingSettings standing_;
  bool no_telemetry_ = false;
};

}  // namespace saddlenet
