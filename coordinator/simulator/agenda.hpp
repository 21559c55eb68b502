#pragma once

#include <cstdint>
#include <deque>
#include <queue>
#include <tuple>
#include <vector>

#include "agent/network/rounds/rounds.hpp"

namespace saddlenet {

struct NetworkEvent {
  enum class Kind : std::uint8_t {
    kMessage,
    kGoOn,
    kCheckStuck,
    kCheckpointWritten,
    kCheckpointConfirmed,
    kCrash,
    kRestart
  };
  Kind kind = Kind::kMessage;
  int agent = 0;
  int life = 0;  ///< Timers die with the life of the agent that set them.
  int slot = 0;  ///< The rest is of messages only.
  Header header;
  Payload payload;
};

/// Events in order of simulated time, and of scheduling when times are equal. Their storage is reused.
class Agenda {
 public:
  [[nodiscard]] bool empty() const { return queue_.empty(); }
  [[nodiscard]] double now() const { return now_; }

  /// The new event, for the caller to complete.
  NetworkEvent& schedule(double time, NetworkEvent::Kind kind, int agent, int life = 0) {
    if (spare_.empty()) {
      spare_.push_back(&events_.emplace_back());
    }
    NetworkEvent& event = *spare_.back();
    spare_.pop_back();
    event.kind = kind;
    event.agent = agent;
    event.life = life;
    queue_.emplace(time, ++scheduled_, &event);
    return event;
  }

  /// Moves the clock on. The event is valid until the next call.
  const NetworkEvent& next() {
    if (current_ != nullptr) {
      spare_.push_back(current_);
    }
    std::tie(now_, std::ignore, current_) = queue_.top();
    queue_.pop();
    return *current_;
  }

 private:
  using Entry = std::tuple<double, std::uint64_t, NetworkEvent*>;

  std::priority_queue<Entry, std::vector<Entry>, std::greater<>> queue_;
  std::deque<NetworkEvent> events_;
  std::vector<NetworkEvent*> spare_;
  NetworkEvent* current_ = nullptr;
  std::uint64_t scheduled_ = 0;
  double now_ = 0;
};

}  // namespace saddlenet
