#include "coordinator/network/links.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "agent/model/faults.hpp"
#include "coordinator/network/balance.hpp"
#include "coordinator/network/components.hpp"

namespace saddlenet {
namespace {

using Names = std::vector<std::string>;

/// Sorted; an undirected link runs from its lower end. A repeat without weights says nothing new.
std::vector<Link> distinct_links(std::vector<Link> links, bool directed, const Names& names) {
  for (Link& link : links) {
    if (!directed && link.from > link.to) {
      std::swap(link.from, link.to);
    }
  }
  const auto ends = [](const Link& link) { return std::pair(link.from, link.to); };
  std::stable_sort(links.begin(), links.end(),
                   [&](const Link& a, const Link& b) { return ends(a) < ends(b); });
  const auto repeats = [&](const Link& a, const Link& b) {
    if (ends(a) == ends(b) && (a.weight || b.weight)) {
      throw InputError(fmt::format("duplicate edge between {} and {}: give it once, with its whole weight{}",
                                   in_quotes(names[a.from]), in_quotes(names[a.to]),
                                   directed ? "" : R"(, or state "directed": true)"));
    }
    return ends(a) == ends(b);
  };
  links.erase(std::unique(links.begin(), links.end(), repeats), links.end());
  return links;
}

std::vector<Arc> undirected_arcs(const std::vector<Link>& links, std::size_t agent_count) {
  std::vector<int> degrees(agent_count);
  for (const Link& link : links) {
    ++degrees[link.from];
    ++degrees[link.to];
  }
  std::vector<Arc> arcs;
  arcs.reserve(2 * links.size());
  for (const Link& link : links) {
    const double weight = link.weight.value_or(1.0 / (1 + std::max(degrees[link.from], degrees[link.to])));
    arcs.push_back({link.from, link.to, weight});
    arcs.push_back({link.to, link.from, weight});
  }
  return arcs;
}

void require_balance(const std::vector<Arc>& arcs, const Names& names) {
  constexpr double kRoundOff = 1e-9;
  constexpr int kMostShown = 10;
  std::vector<double> hears(names.size());
  std::vector<double> tells(names.size());
  for (const Arc& arc : arcs) {
    hears[arc.to] += arc.weight;
    tells[arc.from] += arc.weight;
  }
  std::string details;
  int count = 0;
  for (std::size_t i = 0; i < names.size(); ++i) {
    if (std::abs(hears[i] - tells[i]) > kRoundOff * (hears[i] + tells[i]) && ++count <= kMostShown) {
      details += fmt::format("\n    {} hears a weight of {:.12g}, but is heard with {:.12g}",
                             in_quotes(names[i]), hears[i], tells[i]);
    }
  }
  if (count > 0) {
    throw InputError(
        fmt::format("the digraph is not weight-balanced at {} agents; mend the weights, or leave all "
                    "of them out to have them chosen{}",
                    count, details));
  }
}

std::vector<Arc> directed_arcs(const std::vector<Link>& links, const Names& names) {
  std::vector<Arc> arcs;
  arcs.reserve(links.size());
  for (const Link& link : links) {
    if (link.weight.has_value() != links.front().weight.has_value()) {
      const Link& bare = link.weight ? links.front() : link;
      throw InputError(fmt::format(
          "the edge from {} to {} has no weight, but others do; weight all directed edges, or none",
          in_quotes(names[bare.from]), in_quotes(names[bare.to])));
    }
    arcs.push_back({link.from, link.to, link.weight.value_or(1)});
  }
  if (!links.empty() && !links.front().weight) {
    balance_weights(arcs, names);
  }
  require_balance(arcs, names);
  return arcs;
}

void require_connection(const Network& network, const Names& names) {
  Components groups(network.agent_count);
  for (const std::vector<Arc>& arcs : network.schedule) {
    for (const Arc& arc : arcs) {
      groups.join(arc.from, arc.to);
    }
  }
  if (groups.count() <= 1) {
    return;
  }
  std::vector<int> sizes(names.size());
  for (int i = 0; i < network.agent_count; ++i) {
    ++sizes[groups.leader(i)];
  }
  const int main_group = static_cast<int>(std::max_element(sizes.begin(), sizes.end()) - sizes.begin());
  std::vector<std::string_view> cut_off;
  for (int i = 0; i < network.agent_count; ++i) {
    if (groups.leader(i) != main_group) {
      cut_off.emplace_back(names[i]);
    }
  }
  throw InputError(fmt::format(
      "the network is {}: it is disconnected into {} parts, and no path joins {} {} to {}",
      network.schedule.size() > 1 ? "never connected" : "not connected", groups.count(),
      cut_off.size() > 1 ? "agents" : "agent", quoted_list(cut_off), in_quotes(names[main_group])));
}

}  // namespace

Network build_network(const std::vector<std::vector<Link>>& schedule, bool directed, const Names& names) {
  Network network{.agent_count = static_cast<int>(names.size()), .directed = directed};
  FaultList faults;
  for (std::size_t entry = 0; entry < schedule.size(); ++entry) {
    try {
      const std::vector<Link> links = distinct_links(schedule[entry], directed, names);
      network.schedule.push_back(directed ? directed_arcs(links, names)
                                          : undirected_arcs(links, names.size()));
    } catch (const InputError& error) {
      faults.add((schedule.size() > 1 ? fmt::format("in schedule[{}], ", entry) : "") + error.what());
    }
  }
  faults.raise();
  require_connection(network, names);
  return network;
}

}  // namespace saddlenet
