#include "coordinator/simulator/links.hpp"

#include <algorithm>

namespace saddlenet {
namespace {

// In crossings of a link.
constexpr double kLongestDetour = 20;
constexpr double kLongestPartition = 200;

}  // namespace

int slot_of(const AgentSetup& agent, int neighbour) {
  return static_cast<int>(std::ranges::lower_bound(agent.neighbours, neighbour, {}, &Neighbour::index) -
                          agent.neighbours.begin());
}

SimulatedLinks::SimulatedLinks(const std::vector<AgentSetup>& setups, const Conditions& conditions,
                               Dice& dice, NetworkFigures& figures)
    : setups_(setups),
      conditions_(conditions),
      dice_(dice),
      figures_(figures),
      uplink_free_at_(setups.size()),
      cut_off_(setups.size()) {
  for (const AgentSetup& setup : setups) {
    last_arrival_.emplace_back(setup.neighbours.size());
  }
}

std::optional<double> SimulatedLinks::carry(double now, int from, int slot, std::size_t bytes) {
  const Faults& faults = conditions_.faults;
  double departure = now;
  if (conditions_.bits_per_second > 0) {
    departure =
        std::max(now, uplink_free_at_[from]) + 8 * static_cast<double>(bytes) / conditions_.bits_per_second;
    uplink_free_at_[from] = departure;
  }
  if (severed(now, from, setups_[from].neighbours[slot].index) || dice_.chance(faults.loss)) {
    ++figures_.lost;
    return std::nullopt;
  }
  double arrival = departure + conditions_.latency_seconds;
  if (faults.delay_seconds > 0) {
    arrival += faults.delay_seconds * dice_.fraction();
  }
  if (dice_.chance(faults.reordering)) {
    ++figures_.reordered;
    return arrival + kLongestDetour * conditions_.crossing_seconds() * dice_.fraction();
  }
  double& last = last_arrival_[from][slot];
  last = std::max(last, arrival);
  return last;
}

std::optional<double> SimulatedLinks::copy(double arrival) {
  if (!dice_.chance(conditions_.faults.duplication)) {
    return std::nullopt;
  }
  ++figures_.duplicated;
  return arrival + kLongestDetour * conditions_.crossing_seconds() * dice_.fraction();
}

void SimulatedLinks::partition(double now) {
  const int count = static_cast<int>(setups_.size());
  if (count < 2 || now < heals_at_) {
    return;
  }
  const int inside = dice_.below(count);
  const int outside = (inside + 1 + dice_.below(count - 1)) % count;
  const double share = dice_.chance(0.5) ? 0.5 : 0;
  for (int agent = 0; agent < count; ++agent) {
    cut_off_[agent] = agent == inside || (agent != outside && dice_.chance(share));
  }
  cut_both_ways_ = dice_.chance(0.5);
  heals_at_ = now + kLongestPartition * conditions_.crossing_seconds() * dice_.fraction();
  ++figures_.partitions;
}

bool SimulatedLinks::severed(double now, int from, int to) const {
  return now < heals_at_ && cut_off_[from] != cut_off_[to] && (cut_both_ways_ || cut_off_[from]);
}

}  // namespace saddlenet
