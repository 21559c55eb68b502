#include "agent/network/collective/relay.hpp"

#include <algorithm>
#include <limits>

#include "agent/network/collective/buffer.hpp"

namespace saddlenet {
namespace {

void write_relayed(std::pair<int, int> ends, const Payload& payload, std::vector<double>& wire) {
  wire.insert(wire.end(), {static_cast<double>(ends.first), static_cast<double>(ends.second)});
  for (const std::vector<double>* part : {&payload.state, &payload.reductions}) {
    wire.push_back(static_cast<double>(part->size()));
    wire.insert(wire.end(), part->begin(), part->end());
  }
}

}  // namespace

void Relay::send(int step, std::span<Payload> outbox) {
  for (auto hop = std::ranges::lower_bound(hops_, step, {}, &Hop::step);
       hop != hops_.end() && hop->step == step; ++hop) {
    if (const auto message = held_.extract({hop->from, hop->to})) {
      write_relayed(message.key(), message.mapped(), outbox[hop->slot].state);
    }
  }
}

void Relay::receive(const Payload& payload) {
  constexpr double kAnyAgent = std::numeric_limits<int>::max();
  for (std::span<const double> wire = payload.state; !wire.empty();) {
    const auto from = static_cast<int>(read_whole(wire, kAnyAgent));
    const auto to = static_cast<int>(read_whole(wire, kAnyAgent));
    Payload& message = held_[{from, to}];
    for (std::vector<double>* part : {&message.state, &message.reductions}) {
      const std::int64_t count = read_whole(wire, static_cast<double>(wire.size()) - 1);
      part->assign(wire.begin(), wire.begin() + count);
      wire = wire.subspan(count);
    }
  }
}

const Payload* Relay::arrived_from(int from) const {
  const auto found = held_.find({from, own_index_});
  return found == held_.end() ? nullptr : &found->second;
}

void Relay::archive(Archive& archive) {
  Payload all;
  for (const auto& [ends, message] : held_) {
    write_relayed(ends, message, all.state);
  }
  archive(all.state);
  if (archive.loading()) {
    clear();
    receive(all);
  }
}

}  // namespace saddlenet
