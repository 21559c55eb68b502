#include "agent/method/tally.hpp"

#include <algorithm>
#include <stdexcept>
#include <tuple>
#include <utility>

namespace saddlenet {
namespace {

constexpr double kRising = 0;
constexpr double kFalling = 1;
constexpr double kLastExchange = 9e15;

void write_ballot(double direction, const Ballot& ballot, const std::vector<int>* blocks,
                  std::vector<double>& wire) {
  wire.insert(wire.end(), {direction, static_cast<double>(ballot.topic), static_cast<double>(ballot.opened)});
  write_sheet(ballot.sheet, blocks, wire);
}

template <class Test>
std::optional<Ballot> take_first(std::vector<Ballot>& ballots, Test test) {
  const auto found = std::ranges::find_if(ballots, test);
  if (found == ballots.end()) {
    return std::nullopt;
  }
  Ballot taken = std::move(*found);
  ballots.erase(found);
  return taken;
}

bool is_complete(const Ballot& ballot) { return ballot.missing == 0; }

}  // namespace

Tally::Tally(TreePlace place, bool sparse)
    : place_(std::move(place)),
      sparse_(sparse),
      for_child_(place_.down_children.size()),
      child_blocks_(place_.down_children.size()) {}

void Tally::open(Topic topic, std::int64_t exchange, Sheet sheet) {
  rising_.push_back({topic, exchange, std::move(sheet), static_cast<int>(place_.up_children.size())});
}

void Tally::write(std::span<const int> tells, std::span<Payload> outbox) {
  if (!rising_.empty() && std::ranges::binary_search(tells, place_.up_parent)) {
    while (const std::optional<Ballot> ballot = take_first(rising_, is_complete)) {
      write_ballot(kRising, *ballot, nullptr, outbox[place_.up_parent].tally);
    }
  }
  for (std::size_t child = 0; children_waiting_ > 0 && child < for_child_.size(); ++child) {
    const int slot = place_.down_children[child];
    if (!for_child_[child].empty() && std::ranges::binary_search(tells, slot)) {
      outbox[slot].tally.insert(outbox[slot].tally.end(), for_child_[child].begin(), for_child_[child].end());
      for_child_[child].clear();
      --children_waiting_;
    }
  }
}

void Tally::read(int slot, std::span<const double> wire) {
  while (!wire.empty()) {
    const bool falling = read_whole(wire, kFalling) != 0;
    Ballot ballot;
    ballot.topic = static_cast<Topic>(read_whole(wire, static_cast<double>(Topic::kMargin)));
    ballot.opened = read_whole(wire, kLastExchange);
    ballot.sheet = read_sheet(wire);
    if (falling) {
      pass_down(std::move(ballot));
    } else {
      add_from_child(slot, ballot);
    }
  }
}

void Tally::add_from_child(int slot, const Ballot& ballot) {
  const auto own = std::ranges::find_if(rising_, [&](const Ballot& open) {
    return open.topic == ballot.topic && open.opened == ballot.opened && open.missing > 0;
  });
  if (own == rising_.end() || !std::ranges::binary_search(place_.up_children, slot)) {
    throw std::runtime_error("it sent a share of a network-wide sum that is not under way");
  }
  // Which exchange brings a child's share is fixed by the tree, so the order of addition is too.
  own->sheet.merge(ballot.sheet);
  --own->missing;
  if (sparse_) {
    std::vector<int>& blocks =
        child_blocks_.at(std::ranges::lower_bound(place_.down_children, slot) - place_.down_children.begin());
    if (blocks.size() < ballot.sheet.parts.size()) {
      blocks.clear();
      for (const Part& part : ballot.sheet.parts) {
        blocks.push_back(part.block);
      }
    }
  }
}

void Tally::pass_down(Ballot verdict) {
  for (std::size_t child = 0; child < for_child_.size(); ++child) {
    write_ballot(kFalling, verdict, sparse_ ? &child_blocks_[child] : nullptr, for_child_[child]);
  }
  children_waiting_ = static_cast<int>(for_child_.size());
  const auto order = [](const Ballot& ballot) { return std::tuple(ballot.opened, ballot.topic); };
  const auto place = std::ranges::upper_bound(verdicts_, order(verdict), {}, order);
  verdicts_.insert(place, std::move(verdict));
}

std::optional<Ballot> Tally::take_total() {
  return is_root() && !rising_.empty() ? take_first(rising_, is_complete) : std::nullopt;
}

void Tally::announce(const Ballot& total, Sheet verdict) {
  // The root acts on what the others will read, which has been made finite.
  std::vector<double> wire;
  write_sheet(verdict, nullptr, wire);
  std::span<const double> unread = wire;
  verdict = read_sheet(unread);
  pass_down({total.topic, total.opened, std::move(verdict)});
}

std::optional<Ballot> Tally::take_verdict(std::int64_t exchange) {
  if (verdicts_.empty() || verdicts_.front().opened + delay() > exchange) {
    return std::nullopt;
  }
  if (verdicts_.front().opened + delay() < exchange) {
    throw std::runtime_error("a verdict arrived after the exchange at which all agents act on it");
  }
  return take_first(verdicts_, [](const Ballot& /*ballot*/) { return true; });
}

void Tally::archive(Archive& archive) {
  archive(rising_, verdicts_, children_waiting_);
  archive.fixed(for_child_, child_blocks_);
}

}  // namespace saddlenet
