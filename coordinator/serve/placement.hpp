#pragma once

#include <vector>

#include "coordinator/network/network.hpp"

namespace saddlenet {

/// Which process hosts which agent.
struct Placement {
  std::vector<int> process_of;           ///< By agent.
  std::vector<std::vector<int>> agents;  ///< By process: rising, never empty.
  std::vector<std::vector<int>> peers;   ///< By process: the others that host its agents' neighbours, rising.
};

/// Nearly equal shares with few links between them. `processes` is from 1 to the number of agents; at that
/// number, process i hosts agent i.
Placement place_agents(const Network& network, int processes);

}  // namespace saddlenet
