// The network among some of a problem's agents, around links that are down.
#pragma once

#include <set>
#include <string>
#include <utility>
#include <vector>

#include "coordinator/network/links.hpp"

namespace saddlenet {

/// Two agents, the lesser name first.
using NamePair = std::pair<std::string, std::string>;

struct Participant {
  int place = 0;  ///< As the wiring's links know it.
  std::string name;
  bool required = false;
};

struct Rewired {
  std::vector<Participant> linked;  ///< In the order given; these are the network's agents.
  Network network;
};

/// A named topology is laid out afresh, and may link any pair. Otherwise only the listed links are used.
/// Where they leave several groups, it takes the one with the most required agents, and then the largest.
/// `present` is not empty. Throws InputError past the limit on links.
Rewired rewire(const Wiring& wiring, const std::vector<Participant>& present, const std::set<NamePair>& down);

}  // namespace saddlenet
