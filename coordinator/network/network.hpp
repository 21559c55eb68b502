#pragma once

#include <vector>

namespace saddlenet {

/// `to` hears `from`.
struct Arc {
  int from = 0;
  int to = 0;
  double weight = 0;
};

/// Weight-balanced and jointly connected. An undirected edge is stored as two arcs.
struct Network {
  int agent_count = 0;
  bool directed = false;
  std::vector<std::vector<Arc>> schedule;  ///< Never empty; one entry for a fixed network.
};

/// The top of the paper's interval for sigma, with d_max the weighted degree.
double default_consensus_step(const Network& network);

}  // namespace saddlenet
