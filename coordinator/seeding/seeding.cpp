#include "coordinator/seeding/seeding.hpp"

#include <algorithm>
#include <iterator>
#include <numeric>

#include "coordinator/seeding/trees.hpp"
#include "coordinator/seeding/warm_links.hpp"

namespace saddlenet {
namespace {

int slot_of(const AgentSetup& setup, int agent) {
  return static_cast<int>(std::ranges::lower_bound(setup.neighbours, agent, {}, &Neighbour::index) -
                          setup.neighbours.begin());
}

void add_phases(const Network& network, std::vector<AgentSetup>& setups) {
  for (std::vector<Arc> arcs : network.schedule) {
    for (AgentSetup& setup : setups) {
      setup.phases.emplace_back();
    }
    std::ranges::sort(arcs, {}, [](const Arc& arc) { return std::pair(arc.from, arc.to); });
    for (const Arc& arc : arcs) {
      setups[arc.from].phases.back().outgoing.push_back(slot_of(setups[arc.from], arc.to));
      setups[arc.to].phases.back().incoming.push_back(slot_of(setups[arc.to], arc.from));
      setups[arc.to].phases.back().weights.push_back(arc.weight);
    }
  }
}

void add_tree_places(const SumTrees& trees, std::vector<AgentSetup>& setups) {
  for (AgentSetup& setup : setups) {
    setup.tree.delay_rounds = trees.delay_rounds;
    if (const int parent = trees.up_parent[setup.index]; parent >= 0) {
      setup.tree.up_parent = slot_of(setup, parent);
      setups[parent].tree.up_children.push_back(slot_of(setups[parent], setup.index));
    }
    if (const int parent = trees.down_parent[setup.index]; parent >= 0) {
      setups[parent].tree.down_children.push_back(slot_of(setups[parent], setup.index));
    }
  }
}

/// Per block, the agents whose models use it.
std::vector<std::vector<int>> block_users(const Problem& problem) {
  const std::size_t couplings = problem.public_data->couplings.size();
  std::vector<std::vector<int>> users(couplings + problem.public_data->shared.size());
  for (std::size_t agent = 0; agent < problem.agents.size(); ++agent) {
    for (const int coupling : problem.agents[agent].couplings) {
      users[coupling].push_back(static_cast<int>(agent));
    }
    for (const int shared : problem.agents[agent].shared) {
      users[couplings + shared].push_back(static_cast<int>(agent));
    }
  }
  return users;
}

void add_routes(const Problem& problem, const Links& links, std::vector<AgentSetup>& setups) {
  const bool sparse = setups[0].solver.method->traits.edge_state;
  std::vector<int> everyone(setups.size());
  std::iota(everyone.begin(), everyone.end(), 0);
  RelayFinder finder(links.outgoing);
  int block = 0;
  for (const std::vector<int>& users : block_users(problem)) {
    // A block that nobody uses still needs one agent to test it.
    const std::vector<int> carriers = !sparse         ? everyone
                                      : users.empty() ? std::vector{0}
                                                      : finder.carriers(users);
    for (const int agent : carriers) {
      Route route{block, static_cast<int>(carriers.size()), {}};
      const std::vector<Neighbour>& neighbours = setups[agent].neighbours;
      for (std::size_t slot = 0; slot < neighbours.size(); ++slot) {
        if (std::ranges::binary_search(carriers, neighbours[slot].index)) {
          route.slots.push_back(static_cast<int>(slot));
        }
      }
      setups[agent].routes.push_back(std::move(route));
    }
    ++block;
  }
}

}  // namespace

std::vector<AgentSetup> seed_agents(const Problem& problem) {
  const SolverOptions options = resolve_options(problem);
  const Links links(problem.network);
  std::vector<AgentSetup> setups;
  setups.reserve(problem.agents.size());
  for (const AgentEntry& agent : problem.agents) {
    const int index = static_cast<int>(setups.size());
    setups.push_back({.name = agent.name,
                      .index = index,
                      .agent_count = problem.network.agent_count,
                      .public_data = problem.public_data,
                      .source = agent.source,
                      .solver = options,
                      .warm_start = agent.warm_start});
    std::vector<int> joined;
    std::ranges::set_union(links.outgoing[index], links.incoming[index], std::back_inserter(joined));
    for (const int other : joined) {
      setups.back().neighbours.push_back({other, problem.agents[other].name});
    }
  }
  add_phases(problem.network, setups);
  add_tree_places(plan_sum_trees(problem.network, links), setups);
  add_routes(problem, links, setups);
  if (options.method->traits.edge_state) {
    share_warm_start(setups);
  }
  return setups;
}

}  // namespace saddlenet
