// Two-way links over a directed or switching network. The schedule is known and its union is strongly
// connected, so a message can be relayed between any two agents within a fixed number of exchanges.
#pragma once

#include <optional>
#include <vector>

#include "agent/shared/common/setup.hpp"
#include "coordinator/seeding/trees.hpp"

namespace saddlenet {

struct OverlayPlan {
  int period = 1;  ///< Of the slowest route, in whole turns of the schedule.
  Adjacency neighbours;
  std::vector<std::vector<Hop>> hops;  ///< Per agent. Each `slot` is still the next agent's index.
};

/// The overlay has every link of the schedule, and shortcuts that cost no longer a period. Nothing if the
/// routes would be too long for the agents to hold.
std::optional<OverlayPlan> plan_overlay(const Network& network);

}  // namespace saddlenet
