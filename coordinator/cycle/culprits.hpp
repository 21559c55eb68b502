// Which members' models kept an attempt from a result, as its outcomes show.
#pragma once

#include <functional>
#include <map>
#include <vector>

#include "coordinator/run/run.hpp"

namespace saddlenet {

Excuse outsized_excuse();

/// Only optional agents, by their places in `part`: a required agent's own verdict is the cycle's.
/// `stand_in` gives what would be counted for an agent in its absence.
std::map<int, Excuse> find_culprits(
    const Problem& part, const RunReport& report,
    const std::function<std::vector<NamedValues>(const AgentEntry&)>& stand_in);

}  // namespace saddlenet
