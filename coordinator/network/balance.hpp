#pragma once

#include <string>
#include <vector>

#include "coordinator/network/network.hpp"

namespace saddlenet {

/// Gives the arcs positive weights under which each agent hears as much as it is heard, at most 1. Throws
/// InputError, naming agents, if some arc lies on no cycle, since then there are none.
void balance_weights(std::vector<Arc>& arcs, const std::vector<std::string>& names);

/// Per node, the first of those that it both reaches and is reached from.
std::vector<int> strong_groups(std::vector<Arc> arcs, int node_count);

}  // namespace saddlenet
