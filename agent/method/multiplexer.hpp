// Lets two runs share each message, so that the second costs no rounds.
#pragma once

#include <span>

#include "agent/method/run.hpp"

namespace saddlenet {

/// The runs that are under way. There is a second only beside a first, whose links it then uses.
struct Lanes {
  Run* first = nullptr;
  Run* second = nullptr;

  /// Those of the exchange that is so many ahead.
  [[nodiscard]] const Phase& links(std::int64_t exchanges) const;
  /// As in Method.
  void send(std::span<Payload> outbox) const;
  void receive(std::span<const Payload* const> inbox) const;
};

}  // namespace saddlenet
