#pragma once

#include <vector>

#include "coordinator/network/network.hpp"

namespace saddlenet {

/// Per agent, the rising list of agents that it is joined to in some entry of the schedule.
using Adjacency = std::vector<std::vector<int>>;

void sort_unique(std::vector<int>& values);

struct Links {
  Adjacency outgoing;
  Adjacency incoming;

  explicit Links(const Network& network);
  /// Both ways at once, and all the time.
  explicit Links(const Adjacency& neighbours) : outgoing(neighbours), incoming(neighbours) {}

  /// In either direction.
  [[nodiscard]] Adjacency joined() const;
};

/// The trees that carry an all-reduce to a root agent and its decision back.
struct SumTrees {
  std::vector<int> up_parent;  ///< -1 at the root.
  std::vector<int> down_parent;
  int delay_rounds = 1;
};

/// Shortest-path trees about a root near the centre of the network.
/// Each hop waits for its link at most `period` exchanges.
SumTrees plan_sum_trees(const Links& links, int period);

/// Finds the agents that must carry a block: its users, and the relays that join them up.
class RelayFinder {
 public:
  /// For a connected undirected network, which must outlive this.
  explicit RelayFinder(const Adjacency& neighbours);

  /// Both lists rise. The work is in proportion to the part of the network that lies between the users.
  std::vector<int> carriers(const std::vector<int>& users);

 private:
  const Adjacency& neighbours_;
  std::vector<int> region_;  ///< Per agent: the user whose search reached it first, or -1.
  std::vector<int> toward_user_;
};

}  // namespace saddlenet
