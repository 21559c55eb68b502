#pragma once

#include <vector>

#include "coordinator/network/network.hpp"
#include "coordinator/problem/problem.hpp"

namespace saddlenet {

/// Which process hosts which agent.
struct Placement {
  std::vector<int> process_of;           ///< By agent.
  std::vector<std::vector<int>> agents;  ///< By process: rising, never empty.
  std::vector<std::vector<int>> peers;   ///< By process: the others that host its agents' neighbours, rising.
  int workers = 0;                       ///< The last so many processes are workers.

  [[nodiscard]] int size() const { return static_cast<int>(agents.size()); }
  [[nodiscard]] bool is_worker(int process) const { return process >= size() - workers; }
};

/// Nearly equal shares with few links between them. `processes` is from 1 to the number of agents; at that
/// number, process i hosts agent i.
Placement place_agents(const Network& network, int processes);

/// Each private agent has a process of its own, in their order. The others are shared out in the same way
/// among `workers`, or among fewer if there are fewer agents. With no workers, every agent has its own.
Placement place_on_workers(const Problem& problem, int workers);

}  // namespace saddlenet
