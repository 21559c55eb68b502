#include "agent/method/multiplexer.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <stdexcept>

namespace saddlenet {
namespace {

/// Appends `second`, and then its length.
void append_part(std::vector<double>& first, const std::vector<double>& second) {
  first.insert(first.end(), second.begin(), second.end());
  first.push_back(static_cast<double>(second.size()));
}

void split_parts(std::span<const double> both, std::vector<double>& first, std::vector<double>& second) {
  std::span<const double> last = both.last(std::min<std::size_t>(both.size(), 1));
  const std::int64_t length = read_whole(last, static_cast<double>(both.size()) - 1);
  first.assign(both.begin(), both.end() - 1 - length);
  second.assign(both.end() - 1 - length, both.end() - 1);
}

}  // namespace

const Phase& Lanes::links(std::int64_t exchanges) const {
  static const Phase kSilence;
  return first == nullptr ? kSilence : first->links(first->context().exchange + exchanges);
}

void Lanes::send(std::span<Payload> outbox) const {
  const Phase& used = links(1);
  for (const int slot : used.outgoing) {
    outbox[slot].state.clear();
    // Few exchanges carry any, and they are far longer than the state.
    outbox[slot].reductions = std::vector<double>();
  }
  if (first != nullptr) {
    first->send(outbox);
  }
  if (second != nullptr) {
    std::vector<Payload> other(outbox.size());
    second->send(other);
    for (const int slot : used.outgoing) {
      append_part(outbox[slot].state, other[slot].state);
      append_part(outbox[slot].reductions, other[slot].reductions);
    }
  }
}

void Lanes::receive(std::span<const Payload* const> inbox) const {
  if (second == nullptr) {
    if (first != nullptr) {
      first->receive(inbox);
    }
    return;
  }
  std::vector<Payload> parts(2 * inbox.size());
  std::vector<const Payload*> for_first(inbox.size());
  std::vector<const Payload*> for_second(inbox.size());
  for (const int slot : links(0).incoming) {
    Payload& one = parts[2 * slot];
    Payload& other = parts[2 * slot + 1];
    try {
      split_parts(inbox[slot]->state, one.state, other.state);
      split_parts(inbox[slot]->reductions, one.reductions, other.reductions);
    } catch (const std::runtime_error& error) {
      throw std::runtime_error(
          fmt::format("neighbour '{}': {}", first->context().setup.neighbours[slot].name, error.what()));
    }
    for_first[slot] = &one;
    for_second[slot] = &other;
  }
  first->receive(for_first);
  second->receive(for_second);
}

}  // namespace saddlenet
