#include "coordinator/seeding/warm_links.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <string>
#include <utility>

#include "agent/shared/common/blocks.hpp"
#include "agent/shared/common/edge_names.hpp"

namespace saddlenet {
namespace {

using ByName = std::map<std::string, std::vector<double>>;

/// Adds those items whose names are new, and whose numbers are in a range that a run could have left.
void collect(std::vector<NamedValues>& items, ByName& known) {
  constexpr double kLargest = 1e100;
  for (NamedValues& item : std::exchange(items, {})) {
    if (std::ranges::all_of(item.values, [](double value) { return std::abs(value) < kLargest; })) {
      known.try_emplace(item.name, std::move(item.values));
    }
  }
}

/// What the earlier result knows of one block; empty where it knows nothing that fits.
struct WarmBlock {
  std::string name;
  std::size_t size = 0;
  std::vector<double> consensus;
  std::vector<double> penalties;
};

std::vector<double> fitting(const ByName& known, const std::string& name, std::size_t size) {
  const auto found = known.find(name);
  return found != known.end() && found->second.size() == size ? found->second : std::vector<double>();
}

std::vector<WarmBlock> warm_blocks(std::vector<AgentSetup>& setups, std::vector<ByName>& links) {
  ByName prices;
  ByName shared;
  for (AgentSetup& setup : setups) {
    collect(setup.warm_start.prices, prices);
    collect(setup.warm_start.shared, shared);
    std::vector<NamedValues> replies;
    std::ranges::copy_if(setup.warm_start.links, std::back_inserter(replies), [&](const NamedValues& item) {
      return setup.solver.gap && is_reply_name(item.name);
    });
    collect(setup.warm_start.links, links[setup.index]);
    setup.warm_start.links = std::move(replies);
  }
  const PublicData& public_data = *setups.front().public_data;
  std::vector<WarmBlock> blocks;
  for (const Coupling& coupling : public_data.couplings) {
    const std::size_t size = coupling.rhs.size();
    blocks.push_back({coupling.name, size, fitting(prices, coupling.name, size), {}});
  }
  for (const VariableSource& variable : public_data.shared) {
    const std::size_t size = block_size(public_data, static_cast<int>(blocks.size()));
    blocks.push_back({variable.name, size, fitting(shared, variable.name, size), {}});
  }
  for (const AgentSetup& setup : setups) {
    for (const Route& route : setup.routes) {
      WarmBlock& block = blocks[route.block];
      if (block.penalties.empty()) {
        block.penalties = fitting(links[setup.index], penalty_name(block.name), block.size);
      }
    }
  }
  return blocks;
}

bool is_usable(const WarmBlock& block) {
  constexpr double kSmallest = 1e-100;
  return !block.penalties.empty() &&
         std::ranges::all_of(block.penalties, [](double value) { return value > kSmallest; });
}

/// The flows from one agent to another, whichever of the two stored them; 0 on a new link.
std::vector<double> flows_between(const AgentSetup& from, const AgentSetup& to, const WarmBlock& block,
                                  const std::vector<ByName>& links) {
  const bool forward = from.index < to.index;
  const AgentSetup& lower = forward ? from : to;
  const AgentSetup& higher = forward ? to : from;
  std::vector<double> flows = fitting(links[lower.index], flow_name(block.name, higher.name), block.size);
  bool negate = !forward;
  if (flows.empty()) {
    // The agents have changed places in the problem.
    flows = fitting(links[higher.index], flow_name(block.name, lower.name), block.size);
    negate = forward;
  }
  flows.resize(block.size);
  for (double& flow : flows) {
    flow = negate ? -flow : flow;
  }
  return flows;
}

void hand_out_links(AgentSetup& setup, const std::vector<AgentSetup>& setups,
                    const std::vector<WarmBlock>& blocks, const std::vector<ByName>& links) {
  std::vector<NamedValues>& own = setup.warm_start.links;
  std::vector<std::pair<int, int>> bundles;
  for (const Route& route : setup.routes) {
    own.push_back({penalty_name(blocks[route.block].name), false, blocks[route.block].penalties});
    for (const int slot : route.slots) {
      bundles.emplace_back(slot, route.block);
    }
  }
  own.push_back({kWarmMark, false, {}});
  std::ranges::sort(bundles);
  for (const auto& [slot, block] : bundles) {
    const AgentSetup& neighbour = setups[setup.neighbours[slot].index];
    own.push_back({flow_name(blocks[block].name, neighbour.name), false,
                   flows_between(setup, neighbour, blocks[block], links)});
  }
}

}  // namespace

void share_warm_start(std::vector<AgentSetup>& setups) {
  std::vector<ByName> links(setups.size());
  const std::vector<WarmBlock> blocks = warm_blocks(setups, links);
  const bool with_links = !blocks.empty() && std::ranges::all_of(blocks, is_usable);
  for (AgentSetup& setup : setups) {
    for (const Route& route : setup.routes) {
      const WarmBlock& block = blocks[route.block];
      if (!block.consensus.empty()) {
        (is_shared_block(*setup.public_data, route.block) ? setup.warm_start.shared : setup.warm_start.prices)
            .push_back({block.name, false, block.consensus});
      }
    }
    if (with_links) {
      hand_out_links(setup, setups, blocks, links);
    }
    for (const char* name : {kConicMultipliers, kConicHelpers}) {
      if (auto kept = links[setup.index].extract(name)) {
        setup.warm_start.links.push_back({name, false, std::move(kept.mapped())});
      }
    }
  }
}

}  // namespace saddlenet
