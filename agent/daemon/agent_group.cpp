#include "agent/daemon/agent_group.hpp"

#include <algorithm>
#include <array>
#include <chrono>

#include "agent/base/numeric/cancellation.hpp"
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

AgentGroup::AgentGroup(const wire::Seed& seed, const Options& options)
    : agents_(seed.agents_size()),
      lookahead_(agents_.size()),
      team_(std::min(options.threads, seed.agents_size())),
      batches_(seed.peers_size()) {
  for (wire::Batch& batch : batches_) {
    batch.set_protocol(kProtocolVersion);
    batch.set_run(seed.run());
    batch.set_sender(seed.process());
  }
  const SeedReader setups(seed);
  std::vector<char> is_root(size());
  for_each([&](std::size_t place) {
    CancellationScope::poll();
    const AgentSetup setup = setups.read(static_cast<int>(place));
    Hosted& agent = agents_[place];
    agent.group = this;
    agent.name = setup.name;
    agent.index = setup.index;
    agent.destinations.reserve(setup.neighbours.size());
    for (const Neighbour& neighbour : setup.neighbours) {
      agent.destinations.push_back({.index = neighbour.index});
    }
    agent.rounds = std::make_unique<Rounds>(setup, blaming(setup.name, [&] { return options.make(setup); }),
                                            agent, options.checkpoints);
    is_root[place] = setup.tree.up_parent < 0 ? 1 : 0;
  });
  std::ranges::transform(agents_, std::back_inserter(indices_), &Hosted::index);
  for (std::size_t place = 0; place < size(); ++place) {
    Hosted& agent = agents_[place];
    connect(agent, seed.agents(static_cast<int>(place)), seed);
    order_.push_back({agent.rounds.get(), &agent});
    root_ = is_root[place] != 0 ? &agent.rounds->method() : root_;
  }
  const auto inward = std::stable_partition(order_.begin(), order_.end(), [](const Turn& turn) {
    return std::ranges::any_of(turn.agent->destinations, [](const Destination& to) { return to.peer >= 0; });
  });
  outward_ = inward - order_.begin();
}

AgentGroup::Hosted* AgentGroup::find(int index) {
  const auto found = std::ranges::lower_bound(indices_, index);
  return found != indices_.end() && *found == index ? &agents_[found - indices_.begin()] : nullptr;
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
      const int slot_there = neighbour->slot_of(agent.index);
      require_well_formed(slot_there >= 0, "a link that only one end knows");
      agent.rounds->share_memory_with(slot, *neighbour->rounds, slot_there);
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
  group->transmit(*this, destinations[slot], header, payload);
}

void AgentGroup::transmit(Hosted& sender, const Destination& destination, const Header& header,
                          const Payload& payload) {
  const std::scoped_lock lock(sending_);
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
  bytes_sent_ += bytes + kUsualMessageHeader;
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
  // The receivers are scattered over memory. In loops of their own, their cache misses overlap.
  constexpr std::size_t kAtOnce = 32;
  for (std::size_t first = 0; first < messages_.size(); first += kAtOnce) {
    const std::span<const MessageView> some =
        std::span(messages_).subspan(first, std::min(kAtOnce, messages_.size() - first));
    std::array<Hosted*, kAtOnce> receivers{};
    std::array<int, kAtOnce> slots{};
    for (std::size_t k = 0; k < some.size(); ++k) {
      receivers[k] = find(some[k].to);
    }
    for (std::size_t k = 0; k < some.size(); ++k) {
      if (receivers[k] != nullptr) {
        prefetch(receivers[k]->destinations.data(), 1);
        prefetch(receivers[k]->rounds.get(), sizeof(Rounds));
      }
    }
    for (std::size_t k = 0; k < some.size(); ++k) {
      const int slot = receivers[k] == nullptr ? -1 : receivers[k]->slot_of(some[k].from);
      // A process may send only for the agents that it hosts.
      slots[k] = slot >= 0 && receivers[k]->destinations[slot].peer == peer ? slot : -1;
    }
    for (std::size_t k = 0; k < some.size(); ++k) {
      if (slots[k] >= 0) {
        receivers[k]->rounds->expect(slots[k]);
      }
    }
    for (std::size_t k = 0; k < some.size(); ++k) {
      if (slots[k] < 0) {
        ++dropped_;
        continue;
      }
      payload_.state.assign(some[k].state.begin(), some[k].state.end());
      payload_.reductions.assign(some[k].reductions.begin(), some[k].reductions.end());
      blaming(receivers[k]->name, [&] { receivers[k]->rounds->receive(slots[k], some[k].header, payload_); });
    }
  }
}

bool AgentGroup::can_advance() { return order_[turn_].idle > 0 || order_[turn_].rounds->can_step(); }

// Each agent ends one exchange and begins the next in one visit, while its data is in the cache.
bool AgentGroup::visit(std::size_t place) {
  Turn& turn = order_[place];
  lookahead_.during_turn(place, 0, 2);
  if (turn.idle == 0) {
    Rounds& rounds = *turn.rounds;
    const auto step = [&] { return blaming(turn.agent->name, [&] { return rounds.step(); }); };
    if (rounds.has_sent() && !step()) {
      return false;
    }
    lookahead_.during_turn(place, 1, 2);
    turn.idle = rounds.skip_idle();
    if (turn.idle == 0) {
      return rounds.is_resting() || step();
    }
  }
  --turn.idle;
  return true;
}

// A pass visits each agent once, and no pass begins before the last has ended. That is all the order that
// agents in the same memory need, so the visits of a pass may come in any order, or at once.
void AgentGroup::advance() {
  using Clock = std::chrono::steady_clock;
  const bool has_choice = team_.threads() > 1;
  const Clock::time_point began = has_choice ? Clock::now() : Clock::time_point();
  const std::size_t end = turn_ < outward_ ? outward_ : size();
  team_.for_each(
      end - turn_,
      [this](std::size_t offset) {
        if (Turn& turn = order_[turn_ + offset]; turn.passes == passes_ && visit(turn_ + offset)) {
          ++turn.passes;
        }
      },
      choice_.parallel());
  const auto has_had_visit = [this](const Turn& turn) { return turn.passes > passes_; };
  in_pass_ = in_pass_ || std::any_of(order_.begin(), order_.begin() + end, has_had_visit);
  turn_ = std::find_if_not(order_.begin() + turn_, order_.begin() + end, has_had_visit) - order_.begin();
  pass_seconds_ += has_choice ? std::chrono::duration<double>(Clock::now() - began).count() : 0;
  if (turn_ == size()) {
    turn_ = 0;
    in_pass_ = false;
    ++passes_;
    choice_.record_round(std::exchange(pass_seconds_, 0));
    if (lookahead_.is_due(passes_)) {
      for_each([this](std::size_t place) {
        lookahead_.renew(place, [&](Footprint& footprint) {
          footprint.add_object(*order_[place].agent);
          footprint.add(order_[place].agent->destinations);
          order_[place].rounds->trace(footprint);
        });
      });
    }
  }
}

void AgentGroup::ask() {
  for (std::size_t place = 0; place < outward_; ++place) {
    order_[place].rounds->ask();
  }
}

void AgentGroup::probe() {
  for (std::size_t place = 0; place < outward_; ++place) {
    order_[place].rounds->probe();
  }
}

void AgentGroup::repeat(int peer) {
  for (std::size_t place = 0; place < outward_; ++place) {
    Hosted& agent = *order_[place].agent;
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
  while (out.snapshots_size() < std::ssize(agents_)) {
    out.add_snapshots();
  }
  for_each([&](std::size_t place) {
    Rounds& rounds = *agents_[place].rounds;
    wire::Snapshot& snapshot = *out.mutable_snapshots(static_cast<int>(place));
    encode(rounds.checkpoint(gap), snapshot);
    const Iterate iterate = rounds.method().iterate();
    snapshot.mutable_iterate()->set_rounds(iterate.rounds);
    encode(iterate.point, *snapshot.mutable_iterate()->mutable_point());
  });
}

void AgentGroup::checkpoint_stored() {
  for (Hosted& agent : agents_) {
    agent.rounds->checkpoint_stored();
  }
}

void AgentGroup::restore(const wire::Checkpoint& checkpoint) {
  require_well_formed(checkpoint.snapshots_size() == std::ssize(agents_), "the number of snapshots");
  for_each([&](std::size_t place) {
    const Hosted& agent = agents_[place];
    blaming(agent.name,
            [&] { agent.rounds->restore(decode(checkpoint.snapshots(static_cast<int>(place)))); });
  });
}

std::vector<int> AgentGroup::waiting_for(std::size_t most) const {
  std::vector<int> indices;
  // In a large group, those whose turn is next stand for all.
  constexpr std::size_t kMostAsked = 256;
  for (std::size_t place = turn_; place < std::min(outward_, turn_ + kMostAsked); ++place) {
    const Hosted& agent = *order_[place].agent;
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
