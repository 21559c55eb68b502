#include "coordinator/cli/serving.hpp"

#include <algorithm>
#include <iterator>

#include "agent/model/input_error.hpp"

namespace saddlenet {

std::vector<Flag> ServingCommand::serving_flags(std::vector<Flag> own, ServeOptions& options) {
  own.push_back({"--peer-timeout", "SECONDS", &options.lifecycle.peer_timeout_seconds,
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
  std::ranges::move(standing_flags(standing_), std::back_inserter(all));
  return all;
}

int ServingCommand::solve(ServeOptions& options) {
  LifecycleSettings& lifecycle = options.lifecycle;
  if (lifecycle.peer_timeout_seconds <= 0) {
    throw InputError("--peer-timeout must be above 0");
  }
  if (options.high_water_mark < 1) {
    throw InputError("--high-water-mark must be at least 1");
  }
  TelemetryOptions& telemetry = settings_.telemetry;
  if (no_telemetry_ && !(telemetry.dashboard.address.empty() && telemetry.trace_path.empty())) {
    throw InputError("--dashboard and --trace show telemetry, so they cannot go with --no-telemetry");
  }
  telemetry.agents_report = lifecycle.telemetry = !no_telemetry_;
  telemetry.standing = lifecycle.standing = standing_.is_asked_for();
  lifecycle.period_seconds = standing_.every_seconds.value_or(0);
  lifecycle.cycles = standing_.cycles;
  Solving solving(settings_, false);
  std::optional<StandingDesk> desk;
  if (lifecycle.standing) {
    desk.emplace(solving, settings_, standing_);
  }
  const Departure departure = desk ? serve(desk->outset(), *desk, solving.observer())
                                   : serve(solving.outset(), solving, solving.observer());
  if (departure == Departure::kDetached) {
    solving.observer().on_remark("detached; the agents go on, and the same command takes over");
    return 0;
  }
  if (!desk) {
    return solving.finish();
  }
  solving.observer().end_cycles();
  if (departure == Departure::kStopped) {
    return 0;
  }
  solving.hold_dashboard();
  return desk->exit_code();
}

}  // namespace saddlenet
