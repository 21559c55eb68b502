// Keeps one Method in step with its neighbours over links that may lose, repeat or reorder messages, and
// across crashes. It has no sockets, clocks or disks. Whoever drives it does this:
//
//   a message arrives       receive(slot, header, payload)
//   then, or at the start  while (step()) {}
//   if wants_checkpoint()  store checkpoint(n), call checkpoint_stored(), and step again
//   stuck for a while      probe(), as StallTimer says
//   a link was cut         repeat(slot), which spares the neighbour that while
//   after a crash          make a fresh Rounds, restore() the last stored snapshot, step, and ask()
//
// Recovery rests on two rules. A method is deterministic, so a restored agent sends again exactly what it
// sent before. And a payload stays in its sender's log, which is part of the sender's snapshot, until the
// receiver has stored a snapshot that is past it.
#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "agent/method/method.hpp"
#include "agent/network/rounds/payload_queue.hpp"

namespace saddlenet {

/// A sender runs at most this many exchanges ahead of a receiver.
inline constexpr std::int64_t kWindow = 64;
/// The most exchanges between two checkpoints. A log never spans more than twice this.
inline constexpr std::int64_t kLongestCheckpointGap = 2048;

enum class MessageKind : std::uint8_t {
  kPayload,    ///< Carries the payload of `exchange`.
  kAck,        ///< The counters, and in `exchange` the last payload that was sent, or passed over.
  kAsk,        ///< "Send again what follows `completed`, and tell me your counters."
  kForgotten,  ///< "You once told me that you were past `exchange`, so I no longer hold what you ask for."
  kProbe,      ///< "Acknowledge."
};

struct Header {
  MessageKind kind = MessageKind::kAck;
  std::int64_t exchange = 0;
  std::int64_t completed = 0;  ///< Exchanges that the sender has completed.
  std::int64_t durable = 0;    ///< Those that it will not need again, even after a crash.
};

/// Takes messages out. `payload` is empty unless the kind is kPayload, and is valid during the call only.
class Transport {
 public:
  virtual ~Transport() = default;
  virtual void send(int slot, const Header& header, const Payload& payload) = 0;
};

struct Snapshot {
  struct Link {
    std::int64_t durable = 0;
    std::vector<NumberedPayload> log;
  };
  std::int64_t completed = 0;
  std::int64_t horizon = 0;  ///< The agent goes no further than this exchange without another snapshot.
  std::string method;
  std::vector<Link> links;
};

struct RoundCounters {
  std::uint64_t messages_sent = 0;
  std::uint64_t resends = 0;
  std::uint64_t dropped = 0;  ///< Stale, repeated, far-future or senseless messages.
};

class Rounds {
 public:
  /// With `checkpoints`, it wants the first one before it sends. `transport` must outlive it.
  Rounds(const AgentSetup& setup, std::unique_ptr<Method> method, Transport& transport, bool checkpoints);

  /// Declares that a neighbour lives in the same memory and is checkpointed at the same exchanges, in one
  /// write. Its payloads are then read where they lie, with no message. So neither of the two may end an
  /// exchange before the other has begun it, or begin exchange t + 2 before the other has ended t. Within
  /// that rule they may step on different threads.
  void share_memory_with(int slot, const Rounds& neighbour, int slot_there);

  /// Begins to fetch the memory that a payload on that link will need.
  void expect(int slot) const {
    prefetch(next_->incoming.data(), 1);
    links_[slot].buffer.expect_push();
  }
  /// Throws std::runtime_error on proof that this agent has lost state which it had called durable.
  void receive(int slot, const Header& header, const Payload& payload);
  /// Begins or ends one exchange, if it can. What the method throws passes through.
  bool step();
  /// Completes at once the exchanges that come next and have nothing in them. Returns their number.
  std::int64_t skip_idle();
  [[nodiscard]] bool can_step();
  /// Its next step ends an exchange.
  [[nodiscard]] bool has_sent() const { return sent_; }
  /// It has ended, or waits for a checkpoint.
  [[nodiscard]] bool is_resting() const { return ended_ || wants_checkpoint(); }
  /// Asks every neighbour in waiting_for() for what is lacking. Harmless at any time.
  void ask() { call_on_laggards(MessageKind::kAsk); }
  /// The same, but only once an acknowledgement has overtaken a payload. Links keep their order, so that
  /// takes a whole round trip, and a payload that is merely slow is never sent twice.
  void probe() { call_on_laggards(MessageKind::kProbe); }
  /// Sends again what that neighbour has not confirmed, or else the counters. Harmless at any time.
  void repeat(int slot);

  /// Takes effect before the next exchange; with checkpoints, within the next one, so that no replay can
  /// miss the request or see it earlier. A request not yet stored is lost in a crash.
  void request_stop(Status reason) { stop_request_ = reason; }

  /// It is at its horizon, or has just finished, and waits for checkpoint() and checkpoint_stored().
  [[nodiscard]] bool wants_checkpoint() const;
  /// `gap` is the number of exchanges until the next one, clamped to 1..kLongestCheckpointGap.
  [[nodiscard]] Snapshot checkpoint(std::int64_t gap);
  void checkpoint_stored();
  /// Before any other call but share_memory_with(). Throws std::runtime_error if the snapshot does not fit.
  void restore(const Snapshot& snapshot);

  /// The method has ended (and that is stored). Messages must still be passed in, as others may ask.
  [[nodiscard]] bool finished() const { return ended_ && !wants_checkpoint(); }
  /// Finished, and no neighbour can ever need a payload from it again.
  [[nodiscard]] bool settled() const { return finished() && waiting_for().empty(); }
  /// The slots whose payload or acknowledgement holds it up.
  [[nodiscard]] std::vector<int> waiting_for() const;

  [[nodiscard]] std::int64_t completed() const { return completed_; }
  [[nodiscard]] const RoundCounters& counters() const { return counters_; }
  /// Payloads held in logs and buffers.
  [[nodiscard]] std::size_t held() const;
  void trace(Footprint& footprint) const;
  [[nodiscard]] Method& method() const { return *method_; }

 private:
  struct Link {
    PayloadQueue log;            ///< Sent, and not yet durable at the neighbour.
    PayloadQueue buffer;         ///< Received, and not yet passed to the method.
    std::int64_t completed = 0;  ///< The neighbour's counters, as last received.
    std::int64_t durable = 0;
    std::int64_t sent_through = 0;  ///< Goes back when the neighbour asks.
    std::int64_t ever_sent = 0;
    std::int64_t acknowledged = 0;  ///< Our `completed`, as last sent to it.
    bool probed = false;            ///< Since it was last asked.
    bool ever_received = false;     ///< Some phase receives from it, so it needs our acknowledgements.
  };

  /// Where a neighbour in the same memory leaves its payloads of even and of odd exchanges; else null.
  using Nearby = std::array<const Payload*, 2>;

  [[nodiscard]] bool is_nearby(int slot) const { return nearby_[slot][0] != nullptr; }
  [[nodiscard]] const Phase& phase_of(std::int64_t exchange) const;
  [[nodiscard]] static bool has_room(const Link& link);
  [[nodiscard]] bool holds_next(const Link& link) const;
  [[nodiscard]] bool has_missed(int slot, std::int64_t sent_through) const;
  void begin_exchange();
  void end_exchange();
  void look_ahead();
  void accept(int slot, std::int64_t exchange, const Payload& payload);
  bool transmit(int slot);
  void call_on_laggards(MessageKind kind);
  void acknowledge(int slot);
  void acknowledge_all();
  void send(int slot, MessageKind kind, std::int64_t exchange = 0, const Payload& payload = {});
  void pass_on_stop_request();

  std::string name_;
  std::vector<Phase> phases_;  ///< The schedule. The method may leave links of it silent.
  std::unique_ptr<Method> method_;
  Transport& transport_;
  bool checkpoints_;
  std::vector<Link> links_;
  std::vector<Nearby> nearby_;
  std::vector<Payload> outboxes_;  ///< By slot for even exchanges, and then for odd ones.
  std::vector<const Payload*> inbox_;
  std::vector<int> incoming_;  ///< A copy, as the method may change its links when it receives.

  const Phase* next_ = nullptr;  ///< The links of exchange completed_ + 1.
  std::int64_t completed_ = 0;
  std::int64_t durable_ = 0;
  std::int64_t horizon_ = 0;
  std::int64_t next_horizon_ = 0;  ///< Of the snapshot that is being stored.
  bool sent_ = false;              ///< In exchange completed_ + 1.
  bool ended_ = false;
  bool just_restored_ = false;
  std::size_t missing_ = 0;    ///< Payloads that this exchange still lacks.
  std::size_t with_room_ = 0;  ///< Leading entries of the next `outgoing` known to have room.
  std::optional<Status> stop_request_;
  RoundCounters counters_;
};

}  // namespace saddlenet
