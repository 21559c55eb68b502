#include "agent/network/rounds/rounds.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cassert>
#include <stdexcept>
#include <utility>

namespace saddlenet {
namespace {

/// Counters beyond this are senseless, and sums of those below it cannot overflow.
constexpr std::int64_t kLargestCounter = std::int64_t{1} << 62;

}  // namespace

Rounds::Rounds(const AgentSetup& setup, std::unique_ptr<Method> method, Transport& transport,
               bool checkpoints)
    : name_(setup.name),
      phases_(setup.phases),
      method_(std::move(method)),
      transport_(transport),
      checkpoints_(checkpoints),
      links_(setup.neighbours.size()),
      nearby_(links_.size()),
      outboxes_(2 * links_.size()),
      inbox_(links_.size()),
      ended_(method_->finished()) {
  for (const Phase& phase : phases_) {
    for (const int slot : phase.incoming) {
      links_[slot].ever_received = true;
    }
  }
  look_ahead();
}

void Rounds::share_memory_with(int slot, const Rounds& neighbour, int slot_there) {
  nearby_[slot] = {&neighbour.outboxes_[slot_there],
                   &neighbour.outboxes_[neighbour.links_.size() + slot_there]};
  links_[slot].ever_received = false;
  missing_ -= std::ranges::binary_search(next_->incoming, slot) ? 1 : 0;
}

const Phase& Rounds::phase_of(std::int64_t exchange) const {
  return phases_.size() == 1 ? phases_[0] : phases_[static_cast<std::size_t>(exchange - 1) % phases_.size()];
}

// Only what is in the log counts, so a link may stay silent for any time.
bool Rounds::has_room(const Link& link) {
  if (link.log.empty()) {
    return true;
  }
  const std::int64_t latest = link.log[link.log.size() - 1].exchange;
  return latest < link.completed + kWindow && latest < link.durable + 2 * kLongestCheckpointGap;
}

bool Rounds::holds_next(const Link& link) const {
  return !link.buffer.empty() && link.buffer[0].exchange == completed_ + 1;
}

bool Rounds::has_missed(int slot, std::int64_t sent_through) const {
  return !ended_ && sent_through > completed_ && std::ranges::binary_search(next_->incoming, slot) &&
         !holds_next(links_[slot]);
}

void Rounds::look_ahead() {
  next_ = &method_->links();
  missing_ = 0;
  for (const int slot : next_->incoming) {
    if (is_nearby(slot)) {
      continue;
    }
    Link& link = links_[slot];
    link.buffer.pop_through(completed_);
    missing_ += holds_next(link) ? 0 : 1;
    // Counters ride on payloads, so this sends nothing while payloads flow both ways.
    if (completed_ - link.acknowledged >= kWindow / 2 && !ended_) {
      acknowledge(slot);
    }
  }
}

bool Rounds::can_step() {
  if (sent_) {
    return missing_ == 0;
  }
  if (is_resting()) {
    return false;
  }
  const std::vector<int>& outgoing = next_->outgoing;
  while (with_room_ < outgoing.size() &&
         (is_nearby(outgoing[with_room_]) || has_room(links_[outgoing[with_room_]]))) {
    ++with_room_;
  }
  return with_room_ == outgoing.size();
}

bool Rounds::step() {
  if (!can_step()) {
    return false;
  }
  if (sent_) {
    end_exchange();
  } else {
    begin_exchange();
  }
  return true;
}

std::int64_t Rounds::skip_idle() {
  if (sent_ || ended_ || !next_->incoming.empty() || !next_->outgoing.empty()) {
    return 0;
  }
  // The exchange before a checkpoint is always taken, so agents in one process get there together.
  const std::int64_t count = method_->skip_idle(
      checkpoints_ ? std::max<std::int64_t>(horizon_ - completed_ - 1, 0) : kLargestCounter);
  completed_ += count;
  durable_ = checkpoints_ ? durable_ : completed_;
  look_ahead();
  return count;
}

void Rounds::pass_on_stop_request() {
  if (stop_request_ && !ended_) {
    method_->request_stop(*stop_request_);
  }
  stop_request_.reset();
}

void Rounds::begin_exchange() {
  if (!checkpoints_) {
    pass_on_stop_request();
  }
  const std::int64_t exchange = completed_ + 1;
  const std::span<Payload> outbox = std::span(outboxes_).subspan(exchange % 2 * links_.size(), links_.size());
  method_->send(outbox);
  sent_ = true;
  with_room_ = 0;
  for (const int slot : next_->outgoing) {
    if (is_nearby(slot)) {
      ++counters_.messages_sent;
    } else if (Link& link = links_[slot]; exchange > link.durable) {
      NumberedPayload& entry = link.log.push();
      entry.exchange = exchange;
      std::swap(entry.payload, outbox[slot]);
      transmit(slot);
    }
  }
}

void Rounds::end_exchange() {
  incoming_ = next_->incoming;
  for (const int slot : incoming_) {
    assert(is_nearby(slot) || holds_next(links_[slot]));
    inbox_[slot] = is_nearby(slot) ? nearby_[slot][(completed_ + 1) % 2] : &links_[slot].buffer[0].payload;
  }
  method_->receive(inbox_);
  ++completed_;
  sent_ = false;
  for (const int slot : incoming_) {
    inbox_[slot] = nullptr;
    if (!is_nearby(slot)) {
      links_[slot].buffer.pop_through(completed_);
    }
  }
  ended_ = method_->finished();
  if (!checkpoints_) {
    durable_ = completed_;
    if (ended_) {
      acknowledge_all();
    }
  } else if (ended_) {
    horizon_ = completed_;
  }
  look_ahead();
}

void Rounds::send(int slot, MessageKind kind, std::int64_t exchange, const Payload& payload) {
  links_[slot].acknowledged = completed_;
  ++counters_.messages_sent;
  transport_.send(slot, {kind, exchange, completed_, durable_}, payload);
}

bool Rounds::transmit(int slot) {
  Link& link = links_[slot];
  const std::size_t first = link.log.first_after(std::max(link.sent_through, link.completed));
  std::size_t place = first;
  for (; place < link.log.size() && link.log[place].exchange <= link.completed + kWindow; ++place) {
    const NumberedPayload& entry = link.log[place];
    counters_.resends += entry.exchange <= link.ever_sent ? 1 : 0;
    link.sent_through = entry.exchange;
    link.ever_sent = std::max(link.ever_sent, entry.exchange);
    send(slot, MessageKind::kPayload, entry.exchange, entry.payload);
  }
  return place > first;
}

// A replay passes over what the neighbour had completed, which a crash of its own may since have undone.
void Rounds::acknowledge(int slot) {
  send(slot, MessageKind::kAck, std::max(links_[slot].sent_through, links_[slot].completed));
}

void Rounds::acknowledge_all() {
  for (std::size_t slot = 0; slot < links_.size(); ++slot) {
    if (links_[slot].ever_received) {
      acknowledge(static_cast<int>(slot));
    }
  }
}

void Rounds::receive(int slot, const Header& header, const Payload& payload) {
  if (slot < 0 || static_cast<std::size_t>(slot) >= links_.size() || header.durable < 0 ||
      header.durable > header.completed || header.completed > kLargestCounter) {
    ++counters_.dropped;
    return;
  }
  Link& link = links_[slot];
  if (header.kind == MessageKind::kPayload) {
    accept(slot, header.exchange, payload);
  } else if (header.kind == MessageKind::kForgotten && header.exchange > completed_) {
    throw std::runtime_error(
        fmt::format("agent {} came back at exchange {}, but had earlier confirmed exchange {}: its "
                    "checkpoint is missing or out of date",
                    name_, completed_, header.exchange));
  }
  link.completed = std::max(link.completed, header.completed);
  link.durable = std::max(link.durable, header.durable);
  link.log.pop_through(link.durable);
  if (header.kind != MessageKind::kAsk) {
    transmit(slot);
    if (header.kind == MessageKind::kProbe) {
      acknowledge(slot);
    } else if (header.kind == MessageKind::kAck && link.probed && has_missed(slot, header.exchange)) {
      link.probed = false;
      send(slot, MessageKind::kAsk);
    }
  } else if (header.completed < link.durable) {
    send(slot, MessageKind::kForgotten, link.durable);
  } else {
    // The neighbour may have restarted, so believe the lower count.
    link.completed = header.completed;
    with_room_ = 0;
    repeat(slot);
  }
}

void Rounds::repeat(int slot) {
  links_[slot].sent_through = links_[slot].completed;
  if (!transmit(slot)) {
    acknowledge(slot);
  }
}

void Rounds::accept(int slot, std::int64_t exchange, const Payload& payload) {
  if (ended_ || exchange <= completed_ || exchange > completed_ + kWindow ||
      !std::ranges::binary_search(phase_of(exchange).incoming, slot)) {
    ++counters_.dropped;
    return;
  }
  PayloadQueue& buffer = links_[slot].buffer;
  buffer.pop_through(completed_);
  const std::size_t place = buffer.first_after(exchange);
  if (place > 0 && buffer[place - 1].exchange == exchange) {
    ++counters_.dropped;
    return;
  }
  NumberedPayload& entry = buffer.push();
  entry.exchange = exchange;
  entry.payload = payload;
  for (std::size_t later = buffer.size() - 1; later > place; --later) {
    std::swap(buffer[later], buffer[later - 1]);
  }
  missing_ -= exchange == completed_ + 1 && std::ranges::binary_search(next_->incoming, slot) ? 1 : 0;
}

std::vector<int> Rounds::waiting_for() const {
  std::vector<int> slots;
  if (ended_) {
    for (std::size_t slot = 0; slot < links_.size(); ++slot) {
      if (!links_[slot].log.empty()) {
        slots.push_back(static_cast<int>(slot));
      }
    }
    return slots;
  }
  const Phase& phase = *next_;
  for (const int slot : sent_ ? phase.incoming : phase.outgoing) {
    if (!is_nearby(slot) && (sent_ ? !holds_next(links_[slot]) : !has_room(links_[slot]))) {
      slots.push_back(slot);
    }
  }
  return slots;
}

void Rounds::call_on_laggards(MessageKind kind) {
  const std::vector<int> lacking = waiting_for();
  const bool everyone = std::exchange(just_restored_, false);
  for (int slot = 0; slot < static_cast<int>(links_.size()); ++slot) {
    if (!is_nearby(slot) && (everyone || std::ranges::binary_search(lacking, slot))) {
      links_[slot].probed = kind == MessageKind::kProbe;
      send(slot, kind);
    }
  }
}

std::size_t Rounds::held() const {
  std::size_t count = 0;
  for (const Link& link : links_) {
    count += link.log.size() + link.buffer.size();
  }
  return count;
}

void Rounds::trace(Footprint& footprint) const {
  footprint.add_object(*this);
  footprint.add(nearby_, outboxes_, inbox_, incoming_);
  method_->trace(footprint);
  for (int slot = 0; slot < std::ssize(links_); ++slot) {
    if (!is_nearby(slot)) {
      footprint.add_object(links_[slot]);
      links_[slot].buffer.trace(footprint);
      links_[slot].log.trace(footprint);
      footprint.add(outboxes_[slot].state, outboxes_[links_.size() + slot].state);
      continue;
    }
    footprint.add(outboxes_[slot].state, outboxes_[links_.size() + slot].state);
    for (const Payload* theirs : nearby_[slot]) {
      footprint.add_object(*theirs);
      footprint.add(theirs->state);
    }
  }
}

bool Rounds::wants_checkpoint() const { return checkpoints_ && completed_ == horizon_; }

Snapshot Rounds::checkpoint(std::int64_t gap) {
  assert(wants_checkpoint() && !sent_);
  pass_on_stop_request();
  next_horizon_ = completed_ + std::clamp<std::int64_t>(gap, 1, kLongestCheckpointGap);
  Snapshot snapshot{completed_, next_horizon_, method_->save(), {}};
  for (const Link& link : links_) {
    Snapshot::Link& saved = snapshot.links.emplace_back();
    saved.durable = link.durable;
    for (std::size_t place = 0; place < link.log.size(); ++place) {
      saved.log.push_back(link.log[place]);
    }
  }
  return snapshot;
}

void Rounds::checkpoint_stored() {
  assert(wants_checkpoint() && next_horizon_ > completed_);
  durable_ = completed_;
  horizon_ = next_horizon_;
  if (ended_) {
    acknowledge_all();
  }
}

void Rounds::restore(const Snapshot& snapshot) {
  const auto require = [](bool holds) {
    if (!holds) {
      throw std::runtime_error("the snapshot does not fit this agent");
    }
  };
  require(snapshot.links.size() == links_.size() && snapshot.completed >= 0 &&
          snapshot.completed < snapshot.horizon && snapshot.horizon < kLargestCounter);
  method_->load(snapshot.method);
  completed_ = durable_ = snapshot.completed;
  horizon_ = snapshot.horizon;
  ended_ = method_->finished();
  just_restored_ = true;
  for (std::size_t slot = 0; slot < links_.size(); ++slot) {
    const Snapshot::Link& saved = snapshot.links[slot];
    require(saved.durable >= 0 && saved.durable < kLargestCounter);
    Link& link = links_[slot];
    link.completed = link.durable = saved.durable;
    link.sent_through = link.ever_sent = link.acknowledged = completed_;
    std::int64_t previous = saved.durable;
    for (const NumberedPayload& entry : saved.log) {
      require(entry.exchange > std::exchange(previous, entry.exchange) && entry.exchange <= completed_);
      link.log.push() = entry;
    }
  }
  look_ahead();
}

}  // namespace saddlenet
