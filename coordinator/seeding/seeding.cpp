#include "coordinator/seeding/seeding.hpp"

#include <algorithm>
#include <iterator>
#include <numeric>

#include "agent/model/input_error.hpp"
#include "coordinator/seeding/trees.hpp"
#include "coordinator/seeding/warm_links.hpp"

namespace saddlenet {
namespace {

constexpr double kSplittingTolerance = 1e-6;
// The averaging methods' error falls as 1 / sqrt(rounds).
constexpr double kAveragingTolerance = 1e-2;
constexpr std::int64_t kSplittingRounds = 100'000;
constexpr std::int64_t kSplittingRoundsPerAgent = 100;
constexpr std::int64_t kAveragingRounds = 1'000'000;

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
      setups[arc.from].phases.back().tells.push_back(slot_of(setups[arc.from], arc.to));
      setups[arc.to].phases.back().hears.push_back(slot_of(setups[arc.to], arc.from));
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
  const std::size_t couplings = problem.commons->couplings.size();
  std::vector<std::vector<int>> users(couplings + problem.commons->shared.size());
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
  // Laplacian averaging needs the whole network; splitting does better without the bystanders.
  const bool sparse = setups[0].solver.method == MethodName::kSplitting;
  std::vector<int> everyone(setups.size());
  std::iota(everyone.begin(), everyone.end(), 0);
  RelayFinder finder(links.tells);
  int block = 0;
  for (const std::vector<int>& users : block_users(problem)) {
    // A block that nobody uses still needs one agent to judge it.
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

SolverOptions resolve_options(const Problem& problem) {
  SolverOptions options = problem.solver;
  const bool fixed_undirected = !problem.network.directed && problem.network.schedule.size() == 1;
  if (options.method == MethodName::kAuto) {
    options.method = fixed_undirected ? MethodName::kSplitting : MethodName::kSubgradient;
    const bool rates_chosen = options.rate_schedule != RateSchedule::kDoubling || options.rate_scale != 1;
    if (!fixed_undirected && !rates_chosen && options.tolerance != 0) {
      options.rate_scale = 0;
    }
  }
  const bool splitting = options.method == MethodName::kSplitting;
  if (splitting && !fixed_undirected) {
    throw InputError(
        "solver.method: `splitting` needs a fixed undirected network, and this one is directed or follows a "
        "schedule; use `subgradient` or `auto`");
  }
  if (options.method == MethodName::kDualDecomposition && !problem.commons->shared.empty()) {
    throw InputError("solver.method: `dual_decomposition` cannot solve for shared variables such as '" +
                     problem.commons->shared[0].name + "'; use `splitting` or `subgradient`");
  }
  options.tolerance = options.tolerance.value_or(splitting ? kSplittingTolerance : kAveragingTolerance);
  options.max_rounds = options.max_rounds.value_or(
      splitting ? kSplittingRounds + kSplittingRoundsPerAgent * problem.network.agent_count
                : kAveragingRounds);
  if (!options.consensus_step) {
    // At the top of the paper's interval, shared variables swing back and forth unless the rates are tiny.
    const bool lazy = options.rate_scale == 0 && !problem.commons->shared.empty();
    options.consensus_step = default_consensus_step(problem.network) / (lazy ? 2 : 1);
  }
  return options;
}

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
                      .commons = problem.commons,
                      .source = agent.source,
                      .solver = options,
                      .warm_start = agent.warm_start});
    std::vector<int> joined;
    std::ranges::set_union(links.tells[index], links.hears[index], std::back_inserter(joined));
    for (const int other : joined) {
      setups.back().neighbours.push_back({other, problem.agents[other].name});
    }
  }
  add_phases(problem.network, setups);
  add_tree_places(plan_sum_trees(problem.network, links), setups);
  add_routes(problem, links, setups);
  if (options.method == MethodName::kSplitting) {
    share_warm_start(setups);
  }
  return setups;
}

}  // namespace saddlenet
