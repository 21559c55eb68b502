#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include "agent/shared/common/setup.hpp"
#include "coordinator/simulator/conditions.hpp"

namespace saddlenet {

/// The slot in which `agent` knows `neighbour`.
int slot_of(const AgentSetup& agent, int neighbour);

/// Decides the fate of each message: whether it arrives, and when.
class SimulatedLinks {
 public:
  SimulatedLinks(const std::vector<AgentSetup>& setups, const Conditions& conditions, Dice& dice,
                 NetworkFigures& figures);

  /// The time of arrival of a message sent `now`; none if it is lost.
  std::optional<double> carry(double now, int from, int slot, std::size_t bytes);
  /// The time of arrival of a second copy, if one is made.
  std::optional<double> copy(double arrival);

  /// Cuts the network in two for a while, in one direction or both.
  void partition(double now);
  /// The agent still has messages queued for its uplink.
  [[nodiscard]] bool congested(double now, int agent) const { return uplink_free_at_[agent] > now; }

 private:
  [[nodiscard]] bool severed(double now, int from, int to) const;

  const std::vector<AgentSetup>& setups_;
  const Conditions& conditions_;
  Dice& dice_;
  NetworkFigures& figures_;
  std::vector<double> uplink_free_at_;
  std::vector<std::vector<double>> last_arrival_;  ///< By sender and slot: a link keeps its order.
  std::vector<bool> cut_off_;
  bool cut_both_ways_ = true;
  double heals_at_ = 0;
};

}  // namespace saddlenet
