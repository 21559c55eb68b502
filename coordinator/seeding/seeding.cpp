#include "coordinator/seeding/seeding.hpp"

#include <algorithm>
#include <utility>

#include "coordinator/seeding/pins.hpp"
#include "coordinator/seeding/warm_links.hpp"

namespace saddlenet {
namespace {

int slot_of(const AgentSetup& setup, int agent) {
  return static_cast<int>(std::ranges::lower_bound(setup.neighbours, agent, {}, &Neighbour::index) -
                          setup.neighbours.begin());
}

void set_neighbours(const Problem& problem, const Adjacency& joined, std::vector<AgentSetup>& setups) {
  for (AgentSetup& setup : setups) {
    setup.neighbours.clear();
    setup.neighbours.reserve(joined[setup.index].size());
    for (const int other : joined[setup.index]) {
      setup.neighbours.push_back({other, problem.agents[other].name});
    }
  }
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

void add_tree_places(const SumTrees& trees, std::vector<AgentSetup>& setups,
                     TreePlace& (*place_of)(AgentSetup&)) {
  for (AgentSetup& setup : setups) {
    place_of(setup).delay_rounds = trees.delay_rounds;
    if (const int parent = trees.up_parent[setup.index]; parent >= 0) {
      place_of(setup).up_parent = slot_of(setup, parent);
      place_of(setups[parent]).up_children.push_back(slot_of(setups[parent], setup.index));
    }
    if (const int parent = trees.down_parent[setup.index]; parent >= 0) {
      place_of(setups[parent]).down_children.push_back(slot_of(setups[parent], setup.index));
    }
  }
}

void add_elimination_places(const EliminationPlan& plan, std::vector<AgentSetup>& setups) {
  add_tree_places({plan.parent, plan.parent, std::max(1, 2 * plan.height)}, setups,
                  [](AgentSetup& setup) -> TreePlace& { return setup.elimination.tree; });
  for (AgentSetup& setup : setups) {
    setup.elimination.depth = plan.depth[setup.index];
    setup.elimination.front = plan.fronts[setup.index];
    if (const int parent = plan.parent[setup.index]; parent >= 0) {
      const std::vector<FrontBlock>& above = plan.fronts[parent];
      std::vector<int>& places = setups[parent].elimination.child_blocks.emplace_back();
      auto next = above.begin();
      for (const FrontBlock& block : setup.elimination.front) {
        if (!block.eliminated) {
          next = std::ranges::find(next, above.end(), block.block, &FrontBlock::block);
          places.push_back(static_cast<int>(next - above.begin()));
        }
      }
    }
  }
}

void add_routes(const std::vector<CarriedBlock>& blocks, std::vector<AgentSetup>& setups) {
  for (int block = 0; block < std::ssize(blocks); ++block) {
    const std::vector<int>& carriers = blocks[block].carriers;
    for (const int agent : carriers) {
      Route route{block, static_cast<int>(carriers.size()), {}};
      const std::vector<Neighbour>& neighbours = setups[agent].neighbours;
      for (std::size_t slot = 0; slot < neighbours.size(); ++slot) {
        if (carriers.size() == setups.size() ||
            std::ranges::binary_search(carriers, neighbours[slot].index)) {
          route.slots.push_back(static_cast<int>(slot));
        }
      }
      setups[agent].routes.push_back(std::move(route));
    }
  }
}

}  // namespace

std::vector<AgentSetup> seed_agents(const Problem& problem, Plan plan) {
  const std::string choice = std::exchange(plan.options.choice, "");
  std::vector<AgentSetup> setups;
  setups.reserve(problem.agents.size());
  for (const AgentEntry& agent : problem.agents) {
    setups.push_back({.name = agent.name,
                      .index = static_cast<int>(setups.size()),
                      .agent_count = problem.network.agent_count,
                      .public_data = problem.public_data,
                      .source = agent.source,
                      .solver = plan.options,
                      .warm_start = agent.warm_start,
                      .reports_contributions = agent.stand_in && agent.stand_in->is_last,
                      .held = agent.held});
  }
  add_pins(problem, setups);
  // The methods see the overlay as their network.
  const Adjacency joined = Links(problem.network).joined();
  set_neighbours(problem, plan.overlay ? plan.overlay->neighbours : joined, setups);
  add_tree_places(plan.trees, setups, [](AgentSetup& setup) -> TreePlace& { return setup.tree; });
  std::ranges::find_if(setups, [](const AgentSetup& setup) { return setup.tree.up_parent < 0; })->choice =
      choice;
  if (plan.elimination) {
    add_elimination_places(*plan.elimination, setups);
  }
  add_routes(plan.blocks, setups);
  if (!plan.options.method->traits.averaging) {
    share_warm_start(setups);
  }
  if (plan.overlay) {
    for (AgentSetup& setup : setups) {
      setup.overlay = {plan.overlay->period, setup.neighbours, std::move(plan.overlay->hops[setup.index])};
    }
    set_neighbours(problem, joined, setups);
    for (AgentSetup& setup : setups) {
      for (Hop& hop : setup.overlay->hops) {
        hop.slot = slot_of(setup, hop.slot);
      }
    }
  }
  add_phases(problem.network, setups);
  return setups;
}

}  // namespace saddlenet
