#pragma once

#include <vector>

#include "agent/common/setup.hpp"
#include "coordinator/problem/problem.hpp"

namespace saddlenet {

/// The problem's solver options with the method chosen and the defaults filled in. Throws InputError if
/// the method cannot solve this problem on this network. Until private agents have joined, it is provisional.
SolverOptions resolve_options(const Problem& problem);

/// One setup per agent, in order. A pure function of the problem.
std::vector<AgentSetup> seed_agents(const Problem& problem);

}  // namespace saddlenet
