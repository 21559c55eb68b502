// From the links that a user gives or names to a weighted network.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "coordinator/network/network.hpp"

namespace saddlenet {

struct Link {
  int from = 0;
  int to = 0;
  std::optional<double> weight;
};

enum class Topology : std::uint8_t { kRing, kPath, kStar, kGrid, kComplete, kSmallWorld, kRandom };

inline constexpr std::array kTopologyNames = {"ring",     "path",        "star",  "grid",
                                              "complete", "small_world", "random"};

struct TopologyOptions {
  Topology topology = Topology::kRing;
  int degree = 4;  ///< The mean number of neighbours in kSmallWorld and kRandom.
  std::uint64_t seed = 0;
};

/// A network as the problem states it.
struct Wiring {
  TopologyOptions topology;
  std::vector<std::vector<Link>> schedule;  ///< Empty for a named topology.
  bool directed = false;
};

/// Connected, and the same on every machine. A ring's links all point one way round. Throws InputError past
/// the limit on links.
std::vector<Link> topology_links(int agent_count, const TopologyOptions& options);

/// Supplies the missing weights. Throws InputError, naming the agents at fault, unless every entry is
/// weight-balanced and all together are connected.
Network build_network(const std::vector<std::vector<Link>>& schedule, bool directed,
                      const std::vector<std::string>& names);

}  // namespace saddlenet
