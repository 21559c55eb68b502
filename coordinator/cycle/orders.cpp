// The part of Attempt that tells each process what it still lacks.
#include <algorithm>

#include "coordinator/cycle/attempt.hpp"
#include "coordinator/cycle/seeds.hpp"
#include "proto/protocol.hpp"

namespace saddlenet {

void Attempt::note(const event::Undelivered& order) {
  const auto member =
      std::ranges::find(members_, order.connection,
                        [](const Member& own) -> const std::string& { return own.caller.connection; });
  if (member != members_.end()) {
    member->connected = member->connected && !order.is_closed;
    member->sent &= ~(1U << order.kind);
    orders_held_up_ = orders_held_up_ || !order.is_closed;
  }
}

void Attempt::instruct_all() {
  for (std::size_t process = 0; process < members_.size(); ++process) {
    instruct(static_cast<int>(process));
  }
}

void Attempt::instruct(int process) {
  Member& member = members_[process];
  const auto owed = [&](wire::Order::KindCase kind) { return (member.sent & 1U << kind) == 0; };
  if (!member.connected || member.gone || abandoned_) {
    return;
  }
  wire::Order order;
  send_once(process, order);  // A bare order welcomes it.
  if (state_ == State::kReleasing) {
    *order.mutable_release() = ending_.value_or(wire::Ending());
    if (closing_) {
      *order.mutable_closing() = *closing_;
    }
    send_once(process, order);
    return;
  }
  if (state_ == State::kSeeding && member.stage == wire::STAGE_IDLE && owed(wire::Order::kSeed) && !ending_) {
    send_seed(process);
  }
  if (member.stage == wire::STAGE_IDLE) {
    return;
  }
  if (owed(wire::Order::kDirectory)) {
    list_peers(process, *order.mutable_directory()->mutable_peers());
    send_once(process, order);
  }
  if (member.stage == wire::STAGE_ENDED) {
    order.set_collect(true);
  } else if (ending_) {
    *order.mutable_end() = *ending_;
  } else if (state_ == State::kRunning && member.stage == wire::STAGE_READY && owed(wire::Order::kGo)) {
    order.set_go(true);
  } else if (stop_reason_) {
    order.set_stop(encode(*stop_reason_));
  } else {
    return;
  }
  send_once(process, order);
}

void Attempt::send_seed(int process) {
  Member& member = members_[process];
  // A large seed is millions of small parts, which an arena frees at once.
  google::protobuf::Arena arena;
  wire::Order& order = *google::protobuf::Arena::CreateMessage<wire::Order>(&arena);
  wire::Seed& seed = *order.mutable_seed();
  fill_seed(setups_, placement_, process, seed);
  seed.set_run(run_);
  seed.set_worker(member.is_worker ? member.name : "");
  seed.set_fingerprint(fingerprint_);
  seed.set_peer_timeout_seconds(terms_ ? terms_->liveness_seconds : settings_.peer_timeout_seconds);
  seed.set_keeps_flows(keeps_flows_);
  seed.set_telemetry(settings_.telemetry);
  seed.set_samples(observer_.wants_samples());
  list_peers(process, *seed.mutable_peers());
  if (terms_) {
    seed.mutable_attempt()->set_cycle(terms_->cycle);
    seed.mutable_attempt()->set_shift(problem_.shift);
    seed.mutable_attempt()->set_process_count(placement_.size());
    seed.mutable_attempt()->set_digest(digest_);
    seed.mutable_attempt()->set_due_unix_seconds(terms_->due_unix_seconds);
  }
  member.sent |= 1U << wire::Order::kDirectory;
  if (seed.ByteSizeLong() > kLargestOrderBytes) {
    cut_short(Status::kFailed, member.title() + ": its share of the problem is over 1 GiB");
  } else {
    send_once(process, order);
  }
}

// A connection delivers everything or dies, and its successor starts with no bits set.
void Attempt::send_once(int process, wire::Order& order) {
  Member& member = members_[process];
  const std::uint32_t bit = 1U << order.kind_case();
  if ((member.sent & bit) == 0) {
    order.set_run(run_);
    outbox_.send(member.caller.connection, order);
    member.sent |= bit;
  }
}

void Attempt::list_peers(int process, google::protobuf::RepeatedPtrField<wire::Peer>& peers) const {
  for (const int other : placement_.peers[process]) {
    if (const Member& member = members_[other]; member.joined) {
      wire::Peer& peer = *peers.Add();
      peer.set_process(other);
      peer.set_name(member.name);
      peer.set_worker(member.is_worker);
      peer.set_address(member.address);
      peer.set_key(member.caller.key);
      peer.set_incarnation(member.incarnation);
    }
  }
}

}  // namespace saddlenet
