#include "agent/daemon/peers.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "proto/protocol.hpp"

namespace saddlenet {

Peers::Peers(Loop& loop, const wire::Seed& seed, Options options)
    : loop_(loop), options_(std::move(options)), peers_(seed.peers_size()) {
  if (options_.timeout_seconds <= 0) {
    options_.timeout_seconds = seed.peer_timeout_seconds();
  }
  heartbeat_.set_protocol(kProtocolVersion);
  heartbeat_.set_run(seed.run());
  heartbeat_.set_sender(seed.process());
  heartbeat_.set_incarnation(options_.incarnation);
  heartbeat_.set_address(options_.own_address);
  for (int place = 0; place < seed.peers_size(); ++place) {
    const wire::Peer& entry = seed.peers(place);
    peers_[place].entry = entry;
    try {
      const Address address = announced_address(entry.address(), "");
      if (place == 0) {
        // ZeroMQ aborts the process if it runs out in some places.
        require_open_files(peers_.size() * Dialer::files_per_peer(address, entry.key()));
      }
      dial(peers_[place], address, entry.key());
    } catch (const std::invalid_argument& error) {
      throw std::runtime_error(
          fmt::format("cannot call its neighbour {} at {}: {}", entry.name(), entry.address(), error.what()));
    }
  }
}

void Peers::dial(Peer& peer, const Address& address, const std::string& key) {
  if (options_.loopback_only && !address.is_loopback()) {
    throw std::invalid_argument("that is not loopback, so it takes keys or --insecure");
  }
  if (key.size() != options_.link.keys.public_key.size()) {
    throw std::invalid_argument("only one of the two has a key");
  }
  peer.entry.set_address(address.text());
  peer.entry.set_key(key);
  const bool has_moved = peer.dialer != nullptr;
  peer.dialer.reset();
  const auto on_connected = [this, &peer, has_moved](bool after_loss) {
    if (after_loss || has_moved) {
      reconnected_.insert(static_cast<int>(&peer - peers_.data()));
    }
  };
  const auto on_trouble = [this, &peer](const std::string& why) {
    // At first a neighbour may refuse our key only because its seed has yet to arrive.
    if (seconds_running_ > 1) {
      options_.log(fmt::format("cannot reach {} at {}: {}", peer.entry.name(), peer.entry.address(), why));
    }
  };
  peer.dialer =
      std::make_unique<Dialer>(loop_, address, key, options_.link,
                               Dialer::Handlers{.on_connected = on_connected, .on_trouble = on_trouble});
}

Peers::Peer* Peers::find(int process) {
  const auto found =
      std::ranges::lower_bound(peers_, process, {}, [](const Peer& peer) { return peer.entry.process(); });
  return found != peers_.end() && found->entry.process() == process ? &*found : nullptr;
}

bool Peers::knows_key(std::string_view key) const {
  return std::ranges::any_of(peers_, [&](const Peer& peer) { return peer.entry.key() == key; });
}

// With no word from the coordinator, another process takes a peer's place only once that peer is gone.
bool Peers::may_succeed(const Peer& peer, const std::string& address) const {
  constexpr double kSuccessionSeconds = 4;
  return address == peer.entry.address() ||
         peer.silent_seconds > std::min(kSuccessionSeconds, options_.timeout_seconds / 2);
}

int Peers::recognise(const wire::Batch& batch, const Incoming& message) {
  Peer* peer = find(batch.sender());
  if (peer == nullptr || (!peer->entry.key().empty() && peer->entry.key() != message.key())) {
    return -1;
  }
  const bool stranger = peer->entry.incarnation() != 0 && peer->entry.incarnation() != batch.incarnation();
  if (!batch.address().empty()) {
    wire::Peer moved = peer->entry;
    try {
      moved.set_address(announced_address(batch.address(), message.origin()).text());
    } catch (const std::invalid_argument&) {
      return -1;
    }
    if (stranger && !may_succeed(*peer, moved.address())) {
      return -1;
    }
    moved.set_incarnation(batch.incarnation());
    update(moved);
  } else if (stranger) {
    return -1;
  }
  peer->silent_seconds = 0;
  heard_any_ = true;
  return static_cast<int>(peer - peers_.data());
}

void Peers::update(const wire::Peer& entry) {
  Peer* peer = find(entry.process());
  if (peer == nullptr) {
    return;
  }
  if (peer->entry.incarnation() != entry.incarnation()) {
    peer->entry.set_incarnation(entry.incarnation());
    reconnected_.insert(static_cast<int>(peer - peers_.data()));  // What it sent before this was dropped.
  }
  if (peer->entry.address() == entry.address() && peer->entry.key() == entry.key()) {
    return;
  }
  try {
    dial(*peer, announced_address(entry.address(), ""), entry.key());
    options_.log(fmt::format("{} is now at {}", peer->entry.name(), entry.address()));
  } catch (const std::invalid_argument& error) {
    options_.log(
        fmt::format("cannot follow {} to {}: {}", peer->entry.name(), entry.address(), error.what()));
  }
}

void Peers::remember(wire::Seed& seed) const {
  for (int place = 0; place < seed.peers_size(); ++place) {
    *seed.mutable_peers(place) = peers_[place].entry;
    // Any of them may have been restarted by the time that this is read.
    seed.mutable_peers(place)->clear_incarnation();
  }
}

void Peers::send(int peer, std::string_view bytes) {
  peers_[peer].dialer->send(bytes);
  peers_[peer].told = true;
}

void Peers::heartbeat(bool everyone) {
  const std::string bytes = heartbeat_.SerializeAsString();
  for (Peer& peer : peers_) {
    if ((everyone || !peer.told) && !peer.dialer->backed_up()) {
      peer.dialer->send(bytes);
    }
    peer.told = false;
  }
}

void Peers::announce(const wire::Ending& ending) {
  *heartbeat_.mutable_ending() = ending;
  heartbeat(true);
}

void Peers::linger() {
  for (Peer& peer : peers_) {
    peer.dialer->linger();
  }
}

void Peers::keep_beating(double seconds, double pause_seconds) {
  seconds_since_heartbeat_ += seconds;
  if (seconds_since_heartbeat_ >= std::min(1.0, options_.timeout_seconds / 5)) {
    // Only heartbeats carry our address, and a stall may mean that a peer has the wrong one.
    heartbeat(pause_seconds > seconds_since_heartbeat_ / 2);
    seconds_since_heartbeat_ = 0;
  }
}

std::optional<std::string> Peers::count_silence(double seconds) {
  seconds_running_ += seconds;
  const Peer* quietest = nullptr;
  for (Peer& peer : peers_) {
    peer.silent_seconds += seconds;
    if (peer.silent_seconds > (quietest == nullptr ? options_.timeout_seconds : quietest->silent_seconds)) {
      quietest = &peer;
    }
  }
  if (quietest == nullptr) {
    return std::nullopt;
  }
  if (!heard_any_) {
    return fmt::format("in {:g} s, no neighbour has reached the agent at {}; check its --advertise",
                       options_.timeout_seconds, options_.own_address);
  }
  return fmt::format("{} {} has been out of reach for {:g} s", quietest->entry.worker() ? "worker" : "agent",
                     quietest->entry.name(), options_.timeout_seconds);
}

std::vector<int> Peers::unheard() const {
  std::vector<int> processes;
  for (const Peer& peer : peers_) {
    if (peer.silent_seconds > 0.6 * options_.timeout_seconds) {
      processes.push_back(peer.entry.process());
    }
  }
  return processes;
}

}  // namespace saddlenet
