// The daemon's own round logic, driven event by event over a simulated network.
#pragma once

#include <atomic>
#include <vector>

#include "agent/shared/common/setup.hpp"
#include "coordinator/run/run.hpp"
#include "coordinator/simulator/conditions.hpp"

namespace saddlenet {

struct NetworkedRun {
  RunReport report;
  NetworkFigures figures;
};

/// The same setups and conditions give the same events in the same order. The run ends when every agent
/// could exit; if the round logic throws or stalls, it fails with a message that holds the seed.
/// `interrupts`, if given, counts the signals received. Throws InputError if a model cannot be built.
NetworkedRun simulate_networked(const std::vector<AgentSetup>& setups, const Conditions& conditions,
                                const std::atomic<int>* interrupts, RunObserver& observer);

}  // namespace saddlenet
