#include "agent/daemon/agent_group.hpp"

#include <algorithm>

#include "agent/numeric/cancellation.hpp"
#include "proto/protocol.hpp"

namespace saddlenet {
namespace {

/// No message's eight fields take more on the wire.
constexpr std::size_t kLongestMessageHeader = 64;
/// About what they usually take.
constexpr std::size_t kUsualMessageHeader = 16;
constexpr std::size_t kBatchRoomBytes = kLargestBatchBytes - 1024;

template <typename Call>
auto blaming(const std::string& agent, Call call) {
  try {
    return call();
  } catch (const Cancelled&) {
    throw;
  } catch (const std::exception& error) {
    throw AgentFault(agent, error.what());
  }
}

}  // namespace

AgentGroup::AgentGroup(const wire::Seed& seed, const MethodMaker& make, bool checkpoints)
    : batches_(seed.peers_size()) {
  for (wire::Batch& batch : batches_) {
    batch.set_protocol(kProtocolVersion);
    batch.set_run(seed.run());
    batch.set_sender(seed.process());
  }
  for (AgentSetup& setup : decode(seed)) {
    Hosted& agent = agents_.emplace_back();
    agent.group = this;
    agent.name = setup.name;
    agent.index = setup.index;
    for (const Neighbour& neighbour : setup.neighbours) {
      agent.destinations.push_back({.index = neighbour.index});
    }
    agent.rounds =
        std::make_unique<Rounds>(setup, blaming(setup.name, [&] { return make(setup); }), agent, checkpoints);
    if (setup.tree.up_parent < 0) {
      root_ = &agent.rounds->method();
    }
    setup = {};
  }
  for (std::size_t place = 0; place < agents_.size(); ++place) {
    connect(agents_[place], seed.agents(static_cast<int>(place)), seed);
    order_.push_back(&agents_[place]);
  }
  const auto inward = std::stable_partition(order_.begin(), order_.end(), [](const Hosted* agent) {
    return std::ranges::any_of(agent->destinations, [](const Destination& to) { return to.peer >= 0; });
  });
  outward_ = inward - order_.begin();
  idle_visits_.resize(order_.size());
}

AgentGroup::Hosted* AgentGroup::find(int index) {
  const auto found = std::ranges::lower_bound(agents_, index, {}, &Hosted::index);
  return found != agents_.end() && found->index == index ? &*found : nullptr;
}

int AgentGroup::Hosted::slot_of(int neighbour) const {
  const auto found = std::ranges::lower_bound(destinations, neighbour, {}, &Destination::index);
  return found != destinations.end() && found->index == neighbour
             ? static_cast<int>(found - destinations.begin())
             : -1;
}

void AgentGroup::connect(Hosted& agent, const wire::AgentSetup& setup, const wire::Seed& seed) {
  for (int slot = 0; slot < setup.neighbours_size(); ++slot) {
    Destination& to = agent.destinations[slot];
    if (const Hosted* neighbour = find(to.index)) {
      to.local = neighbour->rounds.get();
      to.local_slot = neighbour->slot_of(agent.index);
      require_well_formed(to.local_slot >= 0, "a link that only one end knows");
      agent.rounds->share_fate_with(slot);
      continue;
    }
    const int process = setup.neighbours(slot).process();
    const auto peer =
        std::partition_point(seed.peers().begin(), seed.peers().end(),
                             [&](const wire::Peer& entry) { return entry.process() < process; });
    require_well_formed(peer != seed.peers().end() && peer->process() == process, "a neighbour's process");
    to.peer = static_cast<int>(peer - seed.peers().begin());
  }
}

void AgentGroup::Hosted::send(int slot, const Header& header, const Payload& payload) {
  const Destination& to = destinations[slot];
  if (to.local != nullptr) {
    to.local->receive(to.local_slot, header, payload);
  } else {
    group->transmit(*this, to, header, payload);
  }
}

void AgentGroup::transmit(Hosted& sender, const Destination& destination, const Header& header,
                          const Payload& payload) {
  wire::Batch& batch = batches_[destination.peer];
  const std::size_t bytes = sizeof(double) * (payload.state.size() + payload.reductions.size());
  if (bytes + kLongestMessageHeader > kBatchRoomBytes) {
    throw std::runtime_error("one message to a neighbour would be larger than 64 MiB");
  }
  if (batch.headers().empty()) {
    filled_.push_back(destination.peer);
  } else if (8 * static_cast<std::size_t>(batch.numbers_size() + batch.headers_size()) +
                 kLongestMessageHeader + bytes >
             kBatchRoomBytes) {
    overflow_.emplace_back(destination.peer, batch.SerializeAsString());
    batch.clear_headers();
    batch.clear_numbers();
  }
  append_message(sender.index, destination.index, header, payload, batch);
  sender.bytes_sent += bytes + kUsualMessageHeader;
}

void AgentGroup::flush(const std::function<void(int, std::string_view)>& send) {
  for (const auto& [peer, bytes] : overflow_) {
    send(peer, bytes);
  }
  overflow_.clear();
  for (const int peer : filled_) {
    wire::Batch& batch = batches_[peer];
    batch.SerializeToString(&frame_);
    send(peer, frame_);
    batch.clear_headers();
    batch.clear_numbers();
  }
  filled_.clear();
}

void AgentGroup::receive(int peer, const wire::Batch& batch) {
  if (!split_messages(batch, messages_)) {
    ++dropped_;
    return;
  }
  for (const MessageView& message : messages_) {
    Hosted* agent = find(message.to);
    const int slot = agent == nullptr ? -1 : agent->slot_of(message.from);
    // A process may send only for the agents that it hosts.
    if (slot < 0 || agent->destinations[slot].peer != peer) {
      ++dropped_;
      continue;
    }
    payload_.state.assign(message.state.begin(), message.state.end());
    payload_.reductions.assign(message.reductions.begin(), message.reductions.end());
    blaming(agent->name, [&] { agent->rounds->receive(slot, message.header, payload_); });
  }
}

bool AgentGroup::can_advance() { return idle_visits_[turn_] > 0 || order_[turn_]->rounds->can_step(); }

// Each agent ends one exchange and begins the next in one visit, while its data is in the cache.
bool AgentGroup::visit() {
  std::int64_t& idle = idle_visits_[turn_];
  if (idle == 0) {
    Hosted& agent = *order_[turn_];
    Rounds& rounds = *agent.rounds;
    const auto step = [&] { return blaming(agent.name, [&] { return rounds.step(); }); };
    if (rounds.has_sent() && !step()) {
      return false;
    }
    idle = rounds.skip_idle();
    if (idle == 0) {
      return rounds.is_resting() || step();
    }
  }
  --idle;
  return true;
}

void AgentGroup::advance() {
  while (visit()) {
    turn_ = (turn_ + 1) % order_.size();
    if (turn_ == 0 || turn_ == outward_) {
      return;
    }
  }
}

void AgentGroup::ask() {
  for (std::size_t place = 0; place < outward_; ++place) {
    order_[place]->rounds->ask();
  }
}

void AgentGroup::repeat(int peer) {
  for (std::size_t place = 0; place < outward_; ++place) {
    Hosted& agent = *order_[place];
    for (int slot = 0; slot < std::ssize(agent.destinations); ++slot) {
      if (agent.destinations[slot].peer == peer) {
        agent.rounds->repeat(slot);
      }
    }
  }
}

void AgentGroup::request_stop(Status reason) {
  for (Hosted& agent : agents_) {
    agent.rounds->request_stop(reason);
  }
}

void AgentGroup::checkpoint(std::int64_t gap, wire::Checkpoint& out) {
  for (Hosted& agent : agents_) {
    wire::Snapshot& snapshot = *out.add_snapshots();
    encode(agent.rounds->checkpoint(gap), snapshot);
    const Iterate iterate = agent.rounds->method().iterate();
    snapshot.mutable_iterate()->set_rounds(iterate.rounds);
    encode(iterate.point, *snapshot.mutable_iterate()->mutable_point());
  }
}

void AgentGroup::checkpoint_stored() {
  for (Hosted& agent : agents_) {
    agent.rounds->checkpoint_stored();
  }
}

void AgentGroup::restore(const wire::Checkpoint& checkpoint) {
  require_well_formed(checkpoint.snapshots_size() == std::ssize(agents_), "the number of snapshots");
  int place = 0;
  for (Hosted& agent : agents_) {
    blaming(agent.name, [&] { agent.rounds->restore(decode(checkpoint.snapshots(place++))); });
  }
}

std::vector<int> AgentGroup::waiting_for(std::size_t most) const {
  std::vector<int> indices;
  for (std::size_t place = 0; place < outward_ && indices.size() < most; ++place) {
    const Hosted& agent = *order_[place];
    for (const int slot : agent.rounds->waiting_for()) {
      const Destination& to = agent.destinations[slot];
      if (to.peer >= 0 && indices.size() < most && std::ranges::find(indices, to.index) == indices.end()) {
        indices.push_back(to.index);
      }
    }
  }
  return indices;
}

}  // namespace saddlenet
