// Who is holding a run up. Pure functions of the agents' latest samples.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "coordinator/telemetry/view.hpp"

namespace saddlenet {

/// A wait shorter than this is ordinary, and is not shown.
inline constexpr double kNotableWaitSeconds = 1;

/// Before the run: marks the agents absent or ready, and names those that have not joined.
std::vector<std::string> diagnose_start(std::vector<AgentView>& agents, double waited_seconds,
                                        std::span<const WorkerView> workers = {});

/// During the run: sets each agent's state, and says what is wrong. One stuck agent soon stalls all the
/// others; only the agents at the head of such a queue are named.
std::vector<std::string> diagnose_run(std::vector<AgentView>& agents, double lost_after_seconds,
                                      std::span<const WorkerView> workers = {});

}  // namespace saddlenet
