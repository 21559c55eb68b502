// All agents in one process, exchange by exchange, with payloads read in place.
#pragma once

#include <atomic>
#include <vector>

#include "agent/shared/common/setup.hpp"
#include "coordinator/run/run.hpp"

namespace saddlenet {

struct LockstepOptions {
  int threads = 0;  ///< 0 uses every core for as long as that is quicker. The numbers never depend on it.
  const std::atomic<int>* interrupts = nullptr;  ///< Counts the signals received.
};

/// Throws InputError if an agent's model cannot be built.
RunReport simulate_lockstep(const std::vector<AgentSetup>& setups, const LockstepOptions& options,
                            RunObserver& observer);

}  // namespace saddlenet
