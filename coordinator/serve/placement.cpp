#include "coordinator/serve/placement.hpp"

#include <metis.h>

#include <algorithm>
#include <array>
#include <cstdint>
#include <numeric>

namespace saddlenet {
namespace {

using Adjacency = std::vector<std::vector<int>>;

/// With smaller parts METIS leaves some empty, and says so on standard output.
constexpr int kSmallestMetisPart = 8;

void sort_and_deduplicate(Adjacency& lists) {
  for (std::vector<int>& list : lists) {
    std::ranges::sort(list);
    list.erase(std::unique(list.begin(), list.end()), list.end());
  }
}

Adjacency adjacency_of(const Network& network) {
  Adjacency neighbours(network.agent_count);
  for (const std::vector<Arc>& arcs : network.schedule) {
    for (const Arc& arc : arcs) {
      if (arc.from != arc.to) {
        neighbours[arc.from].push_back(arc.to);
        neighbours[arc.to].push_back(arc.from);
      }
    }
  }
  sort_and_deduplicate(neighbours);
  return neighbours;
}

/// Empty if METIS fails, or its parts are uneven: the largest sets the pace of every round.
std::vector<int> cut_with_metis(const Adjacency& neighbours, int processes) {
  std::vector<idx_t> starts{0};
  std::vector<idx_t> ends;
  for (const std::vector<int>& list : neighbours) {
    ends.insert(ends.end(), list.begin(), list.end());
    starts.push_back(static_cast<idx_t>(ends.size()));
  }
  std::array<idx_t, METIS_NOPTIONS> options{};
  METIS_SetDefaultOptions(options.data());
  options[METIS_OPTION_SEED] = 1;
  auto count = static_cast<idx_t>(neighbours.size());
  idx_t constraints = 1;
  idx_t parts = processes;
  idx_t cut = 0;
  std::vector<idx_t> part_of(neighbours.size());
  if (METIS_PartGraphRecursive(&count, &constraints, starts.data(), ends.data(), nullptr, nullptr, nullptr,
                               &parts, nullptr, nullptr, options.data(), &cut, part_of.data()) != METIS_OK) {
    return {};
  }
  std::vector<int> sizes(processes);
  for (const idx_t part : part_of) {
    ++sizes[part];
  }
  const int share = count / processes;
  const auto [least, most] = std::ranges::minmax(sizes);
  return least > 0 && most <= share + 2 + share / 32 ? std::vector<int>(part_of.begin(), part_of.end())
                                                     : std::vector<int>();
}

/// Equal runs of a depth-first walk, in which most steps go to a neighbour.
std::vector<int> cut_along_walk(const Adjacency& neighbours, int processes) {
  std::vector<int> process_of(neighbours.size(), -1);
  std::vector<int> pending(neighbours.size());
  std::iota(pending.rbegin(), pending.rend(), 0);
  std::int64_t visited = 0;
  while (!pending.empty()) {
    const int agent = pending.back();
    pending.pop_back();
    if (process_of[agent] < 0) {
      process_of[agent] = static_cast<int>(visited++ * processes / std::ssize(neighbours));
      pending.insert(pending.end(), neighbours[agent].rbegin(), neighbours[agent].rend());
    }
  }
  return process_of;
}

}  // namespace

Placement place_agents(const Network& network, int processes) {
  const Adjacency neighbours = adjacency_of(network);
  Placement placement;
  if (processes == network.agent_count) {
    placement.process_of.resize(processes);
    std::iota(placement.process_of.begin(), placement.process_of.end(), 0);
  } else if (processes > 1 && network.agent_count / processes >= kSmallestMetisPart) {
    placement.process_of = cut_with_metis(neighbours, processes);
  }
  if (placement.process_of.empty()) {
    placement.process_of = cut_along_walk(neighbours, processes);
  }
  placement.agents.resize(processes);
  placement.peers.resize(processes);
  for (int agent = 0; agent < network.agent_count; ++agent) {
    const int process = placement.process_of[agent];
    placement.agents[process].push_back(agent);
    for (const int neighbour : neighbours[agent]) {
      if (placement.process_of[neighbour] != process) {
        placement.peers[process].push_back(placement.process_of[neighbour]);
      }
    }
  }
  sort_and_deduplicate(placement.peers);
  return placement;
}

}  // namespace saddlenet
