// Store-and-forward along a known schedule. Every message of the overlay has a fixed route, which ends within
// one period. A payload on a real link holds whichever of them pass there in that exchange.
#pragma once

#include <map>
#include <span>
#include <utility>
#include <vector>

#include "agent/shared/common/archive.hpp"
#include "agent/shared/common/payload.hpp"
#include "agent/shared/common/setup.hpp"

namespace saddlenet {

class Relay {
 public:
  Relay(int own_index, std::vector<Hop> hops) : own_index_(own_index), hops_(std::move(hops)) {}

  /// At the start of a period.
  void post(int to, Payload payload) { held_[{own_index_, to}] = std::move(payload); }
  /// Appends what is due in that step of the period.
  void send(int step, std::span<Payload> outbox);
  /// Throws std::runtime_error if it is not such a payload.
  void receive(const Payload& payload);
  /// At the end of a period. Null if nothing has arrived from that agent.
  [[nodiscard]] const Payload* arrived_from(int from) const;
  void clear() { held_.clear(); }

  void archive(Archive& archive);

 private:
  int own_index_;
  std::vector<Hop> hops_;
  std::map<std::pair<int, int>, Payload> held_;  ///< By sender and receiver.
};

}  // namespace saddlenet
