// Facial reduction across agents. Where the least that all can contribute already fills a coupling's row,
// each must contribute its least; and their bounds may leave a shared variable one value. If that holds an
// entry of some agent's cone at 0, no prices exist that would keep it there. No agent can see this alone, so
// it is told.
#pragma once

#include <vector>

#include "coordinator/problem/problem.hpp"

namespace saddlenet {

/// Sets AgentSetup::pins. What a private agent has a part in is left as it is.
void add_pins(const Problem& problem, std::vector<AgentSetup>& setups);

}  // namespace saddlenet
