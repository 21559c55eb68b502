#include "agent/network/collective/all_reduce.hpp"

#include <algorithm>
#include <limits>
#include <stdexcept>
#include <tuple>
#include <utility>

namespace saddlenet {
namespace {

constexpr double kUpward = 0;
constexpr double kDownward = 1;

void write_reduction(double direction, const Reduction& reduction, const std::vector<int>* blocks,
                     std::vector<double>& wire) {
  wire.insert(wire.end(),
              {direction, static_cast<double>(reduction.topic), static_cast<double>(reduction.started)});
  write_buffer(reduction.buffer, blocks, wire);
}

template <class Test>
std::optional<Reduction> take_first(std::vector<Reduction>& reductions, Test test) {
  const auto found = std::ranges::find_if(reductions, test);
  if (found == reductions.end()) {
    return std::nullopt;
  }
  Reduction taken = std::move(*found);
  reductions.erase(found);
  return taken;
}

bool is_complete(const Reduction& reduction) { return reduction.missing == 0; }

}  // namespace

AllReduce::AllReduce(TreePlace place, bool sparse)
    : place_(std::move(place)),
      sparse_(sparse),
      for_child_(place_.down_children.size()),
      child_blocks_(place_.down_children.size()) {}

void AllReduce::send(std::span<const int> outgoing, std::span<Payload> outbox) {
  if (!pending_.empty() && std::ranges::binary_search(outgoing, place_.up_parent)) {
    while (const std::optional<Reduction> reduction = take_first(pending_, is_complete)) {
      write_reduction(kUpward, *reduction, nullptr, outbox[place_.up_parent].reductions);
    }
  }
  for (std::size_t child = 0; children_waiting_ > 0 && child < for_child_.size(); ++child) {
    const int slot = place_.down_children[child];
    if (!for_child_[child].empty() && std::ranges::binary_search(outgoing, slot)) {
      outbox[slot].reductions.insert(outbox[slot].reductions.end(), for_child_[child].begin(),
                                     for_child_[child].end());
      for_child_[child].clear();
      --children_waiting_;
    }
  }
}

void AllReduce::receive(int slot, std::span<const double> wire) {
  while (!wire.empty()) {
    const bool downward = read_whole(wire, kDownward) != 0;
    Reduction reduction;
    reduction.topic = static_cast<Topic>(read_whole(wire, std::numeric_limits<Topic>::max()));
    reduction.started = read_whole(wire, kLargestCount);
    reduction.buffer = read_buffer(wire);
    if (downward) {
      pass_down(std::move(reduction));
    } else {
      add_from_child(slot, reduction);
    }
  }
}

void AllReduce::add_from_child(int slot, const Reduction& reduction) {
  const auto own = std::ranges::find_if(pending_, [&](const Reduction& other) {
    return other.topic == reduction.topic && other.started == reduction.started && other.missing > 0;
  });
  if (own == pending_.end() || !std::ranges::binary_search(place_.up_children, slot)) {
    throw std::runtime_error("it sent a share of a network-wide sum that is not under way");
  }
  // Which exchange brings a child's share is fixed by the tree, so the order of addition is too.
  own->buffer.merge(reduction.buffer);
  --own->missing;
  if (sparse_) {
    std::vector<int>& blocks =
        child_blocks_.at(std::ranges::lower_bound(place_.down_children, slot) - place_.down_children.begin());
    if (blocks.size() < reduction.buffer.blocks.size()) {
      blocks.clear();
      for (const BlockOperands& part : reduction.buffer.blocks) {
        blocks.push_back(part.block);
      }
    }
  }
}

void AllReduce::pass_down(Reduction decision) {
  for (std::size_t child = 0; child < for_child_.size(); ++child) {
    write_reduction(kDownward, decision, sparse_ ? &child_blocks_[child] : nullptr, for_child_[child]);
  }
  children_waiting_ = static_cast<int>(for_child_.size());
  const auto order = [](const Reduction& reduction) {
    return std::tuple(reduction.started, reduction.topic);
  };
  const auto place = std::ranges::upper_bound(decisions_, order(decision), {}, order);
  decisions_.insert(place, std::move(decision));
}

std::optional<Reduction> AllReduce::take_total() {
  return is_root() && !pending_.empty() ? take_first(pending_, is_complete) : std::nullopt;
}

void AllReduce::broadcast(const Reduction& total, const ReductionBuffer& decision) {
  // The root applies what the others will read, which has been made finite.
  std::vector<double> wire;
  write_buffer(decision, nullptr, wire);
  std::span<const double> unread = wire;
  pass_down({total.topic, total.started, read_buffer(unread)});
}

std::optional<Reduction> AllReduce::take_decision(std::int64_t exchange) {
  if (decisions_.empty() || decisions_.front().started + delay() > exchange) {
    return std::nullopt;
  }
  if (decisions_.front().started + delay() < exchange) {
    throw std::runtime_error("a decision arrived after the exchange at which all agents act on it");
  }
  return take_first(decisions_, [](const Reduction& /*reduction*/) { return true; });
}

void AllReduce::archive(Archive& archive) {
  archive(pending_, decisions_, children_waiting_);
  archive.fixed(for_child_, child_blocks_);
}

}  // namespace saddlenet
