#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "agent/shared/io/codec.hpp"
#include "proto/link.hpp"

namespace saddlenet {

/// The other processes that host this one's neighbours: where they are, and when each was last heard.
class Peers {
 public:
  struct Options {
    LinkOptions link;
    std::string own_address;
    bool loopback_only = false;
    std::function<void(const std::string&)> log;
    double timeout_seconds = 0;  ///< 0: as the seed says.
    std::uint64_t incarnation = 0;
  };

  /// Throws std::runtime_error if a peer's address or key cannot be used.
  Peers(Loop& loop, const wire::Seed& seed, Options options);

  [[nodiscard]] bool knows_key(std::string_view key) const;
  /// The place of the peer that sent a batch, or -1 if it is none of ours, has another key or is a second
  /// process of that name. Notes that it is alive, and follows it to a new address.
  int recognise(const wire::Batch& batch, const Incoming& message);
  void update(const wire::Peer& entry);
  /// Writes the current addresses and keys into the seed.
  void remember(wire::Seed& seed) const;

  void send(int peer, std::string_view bytes);
  /// The places of peers that may have missed messages, and can now be reached again.
  std::set<int> take_reconnected() { return std::exchange(reconnected_, {}); }
  [[nodiscard]] bool any_reconnected() const { return !reconnected_.empty(); }
  /// To every peer, or only to those that were sent nothing since the last heartbeat.
  void heartbeat(bool everyone);
  /// Tells every peer, now and with each later heartbeat.
  void announce(const wire::Ending& ending);
  void linger();

  /// Both count so many more seconds. The first sends a heartbeat if one is due, given how long the agents
  /// have stood still. The second names a peer that has been silent for too long, if any.
  void keep_beating(double seconds, double pause_seconds);
  std::optional<std::string> count_silence(double seconds);
  /// The processes that are well on their way to that.
  [[nodiscard]] std::vector<int> unheard() const;

 private:
  struct Peer {
    wire::Peer entry;
    std::unique_ptr<Dialer> dialer;
    double silent_seconds = 0;
    bool told = false;
  };

  Peer* find(int process);
  [[nodiscard]] bool may_succeed(const Peer& peer, const std::string& address) const;
  void dial(Peer& peer, const Address& address, const std::string& key);

  Loop& loop_;
  Options options_;
  wire::Batch heartbeat_;
  std::vector<Peer> peers_;
  std::set<int> reconnected_;
  bool heard_any_ = false;
  double seconds_running_ = 0;
  double seconds_since_heartbeat_ = 0;
};

}  // namespace saddlenet
