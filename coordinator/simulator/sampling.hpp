// What both simulators need in order to report as real agents do.
#pragma once

#include <algorithm>
#include <vector>

#include "agent/method/method.hpp"
#include "coordinator/run/run.hpp"

namespace saddlenet {

/// The agent that makes the network-wide measurements.
inline int root_of(const std::vector<AgentSetup>& setups) {
  const auto parent = [](const AgentSetup& setup) { return setup.tree.up_parent; };
  return static_cast<int>(std::ranges::find(setups, -1, parent) - setups.begin());
}

/// The part of a sample that the method knows.
inline AgentSample sample_of(int agent, const Method& method) {
  Outcome latest = method.outcome();
  return {.agent = agent,
          .round = method.rounds(),
          .objective = latest.objective,
          .prices = std::move(latest.point.prices)};
}

/// Four samples a second, but however many agents there are, a fiftieth of the time at most.
class SampleTimer {
 public:
  [[nodiscard]] bool due(double now) const { return now >= next_; }
  void taken(double from, double until) { next_ = until + std::max(0.25, 50 * (until - from)); }

 private:
  double next_ = 0;
};

inline void abandon(RunReport& report, Status reason) {
  report.cut_short = reason;
  report.message = std::string(reason == Status::kInterrupted ? "interrupted" : "out of time") +
                   " before the agents could agree on a point to stop at";
}

}  // namespace saddlenet
