#include "coordinator/cli/serving.hpp"

#include "agent/model/input_error.hpp"

namespace saddlenet {

std::vector<Flag> ServingCommand::serving_flags(std::vector<Flag> own, ServeOptions& options) {
  own.push_back({"--peer-timeout", "SECONDS", &options.peer_timeout_seconds,
                 "Fail the run when an agent stays away this long (default 60)"});
  own.push_back(
      {"--high-water-mark", "N", &options.high_water_mark, "Messages queued per connection (default 64)"});
  std::vector<Flag> all = solve_flags(settings_);
  for (Flag& flag : own) {
    flag.group = "Agents";
    all.push_back(std::move(flag));
  }
  all.push_back(
      {"--no-telemetry", "", &no_telemetry_, "Agents report only their result", false, {}, "Watching"});
  return all;
}

int ServingCommand::solve(ServeOptions& options,
                          const std::function<RunReport(const Problem&, RunObserver&)>& serve) {
  if (options.peer_timeout_seconds <= 0) {
    throw InputError("--peer-timeout must be above 0");
  }
  if (options.high_water_mark < 1) {
    throw InputError("--high-water-mark must be at least 1");
  }
  TelemetryOptions& telemetry = settings_.telemetry;
  if (no_telemetry_ && !(telemetry.dashboard.address.empty() && telemetry.trace_path.empty())) {
    throw InputError("--dashboard and --trace show telemetry, so they cannot go with --no-telemetry");
  }
  telemetry.agents_report = options.telemetry = !no_telemetry_;
  Solving solving(settings_, false);
  options.store = [&solving](const RunReport& report) { solving.store(report); };
  solving.store(serve(solving.problem(), solving.observer()));
  return solving.finish();
}

}  // namespace saddlenet
