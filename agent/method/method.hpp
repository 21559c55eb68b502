// One agent's mathematics, stepped from outside. It has no sockets, clocks or disks.
//
// Exchange t = 1, 2, ... is: send(), deliver the payloads along links(), receive().
// Every agent finishes after the same exchange, with the same status. The numbers depend only on the
// setups, and on when request_stop() is called.
#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "agent/base/numeric/prefetch.hpp"
#include "agent/shared/common/outcome.hpp"
#include "agent/shared/common/payload.hpp"
#include "agent/shared/common/setup.hpp"

namespace saddlenet {

class Oracle;

class Method {
 public:
  virtual ~Method() = default;

  /// The links that carry something in the next exchange: those of the schedule, or fewer. It stays valid
  /// until that exchange's receive().
  [[nodiscard]] virtual const Phase& links() const = 0;
  /// Does the local work, and overwrites `outbox[slot]` for every outgoing slot of this exchange.
  virtual void send(std::span<Payload> outbox) = 0;
  /// `inbox[slot]` is set for every incoming slot of this exchange. Throws std::runtime_error, naming the
  /// neighbour, if a payload does not fit the run.
  virtual void receive(std::span<const Payload* const> inbox) = 0;
  /// Between two exchanges: passes over up to `most` in which it has nothing to send, receive or do, and
  /// returns their number. It changes no result.
  virtual std::int64_t skip_idle(std::int64_t /*most*/) { return 0; }
  virtual void trace(Footprint& /*footprint*/) const {}

  [[nodiscard]] virtual bool finished() const = 0;

  /// Asks all agents to stop together, at a measured point, with kTimeLimit or kInterrupted. One caller
  /// is enough; it takes a few times TreePlace::delay_rounds exchanges.
  virtual void request_stop(Status reason) = 0;

  /// The final outcome, or before finished() the latest point with Status::kRunning.
  [[nodiscard]] virtual Outcome outcome() const = 0;
  /// The same with the named expressions and the multipliers, which take work. Call it once, at the end.
  [[nodiscard]] Outcome detailed_outcome() const {
    Outcome detailed = outcome();
    add_details(detailed);
    return detailed;
  }
  virtual void add_details(Outcome& /*outcome*/) const {}
  /// The count that a result would report as `rounds` now.
  [[nodiscard]] virtual std::int64_t rounds() const = 0;
  /// Measurements made since the last call, oldest first: at the root only, and at most the last 1,024.
  virtual std::vector<Measurement> take_measurements() = 0;

  /// The whole state. A fresh Method of the same setup that
  /// loads it goes on bit for bit alike. load() throws std::runtime_error on bytes that do not fit.
  [[nodiscard]] virtual std::string save() const = 0;
  virtual void load(std::string_view bytes) = 0;
  /// What another revision needs to go on from here.
  [[nodiscard]] virtual Iterate iterate() const = 0;
  /// The same from the save() of revision 1, whose checkpoints hold nothing else. Throws as load() does.
  [[nodiscard]] virtual Iterate iterate_of_revision_1(std::string_view bytes) const = 0;
};

/// Compiles `setup.source`; throws InputError if that fails.
std::unique_ptr<Method> make_method(const AgentSetup& setup);
/// For an agent that a program supplies. Throws InputError if the method needs a model.
std::unique_ptr<Method> make_method(const AgentSetup& setup, std::shared_ptr<Oracle> oracle);

}  // namespace saddlenet
