#include "coordinator/cycle/placement.hpp"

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
  ends.reserve(1);  // Agents whose links all lead to private ones leave it empty.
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

std::vector<int> cut(const Adjacency& neighbours, int parts) {
  std::vector<int> part_of;
  if (parts == std::ssize(neighbours)) {
    part_of.resize(parts);
    std::iota(part_of.begin(), part_of.end(), 0);
  } else if (parts > 1 && std::ssize(neighbours) / parts >= kSmallestMetisPart) {
    part_of = cut_with_metis(neighbours, parts);
  }
  return part_of.empty() ? cut_along_walk(neighbours, parts) : part_of;
}

/// The links among the agents that have a place, which is not negative, by those places.
Adjacency links_among(const Adjacency& neighbours, const std::vector<int>& places) {
  Adjacency among;
  for (std::size_t agent = 0; agent < places.size(); ++agent) {
    if (places[agent] >= 0) {
      std::vector<int>& list = among.emplace_back();
      std::ranges::transform(neighbours[agent], std::back_inserter(list),
                             [&](int other) { return places[other]; });
      std::erase(list, -1);
    }
  }
  return among;
}

Placement placement_of(std::vector<int> process_of, const Adjacency& neighbours, int processes) {
  Placement placement{std::move(process_of)};
  placement.agents.resize(processes);
  placement.peers.resize(processes);
  for (int agent = 0; agent < std::ssize(neighbours); ++agent) {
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

}  // namespace

Placement place_agents(const Network& network, int processes) {
  const Adjacency neighbours = adjacency_of(network);
  return placement_of(cut(neighbours, processes), neighbours, processes);
}

Placement place_on_workers(const Problem& problem, int workers) {
  std::vector<int> places;
  int hosted = 0;
  for (const AgentEntry& agent : problem.agents) {
    places.push_back(agent.source && workers > 0 ? hosted++ : -1);
  }
  workers = std::min(workers, hosted);
  const Adjacency neighbours = adjacency_of(problem.network);
  const std::vector<int> worker_of = cut(links_among(neighbours, places), workers);
  const int own_processes = problem.network.agent_count - hosted;
  std::vector<int> process_of;
  process_of.reserve(places.size());
  for (int next_own = 0; const int place : places) {
    process_of.push_back(place < 0 ? next_own++ : own_processes + worker_of[place]);
  }
  Placement placement = placement_of(std::move(process_of), neighbours, own_processes + workers);
  placement.workers = workers;
  return placement;
}

}  // namespace saddlenet
