#pragma once

#include <vector>

#include "agent/shared/common/setup.hpp"
#include "coordinator/seeding/plan.hpp"

namespace saddlenet {

/// One setup per agent, in order. A pure function of the problem.
std::vector<AgentSetup> seed_agents(const Problem& problem, Plan plan);
inline std::vector<AgentSetup> seed_agents(const Problem& problem) {
  return seed_agents(problem, plan_run(problem));
}

}  // namespace saddlenet
