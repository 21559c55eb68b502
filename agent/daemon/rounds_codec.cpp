#include "agent/daemon/rounds_codec.hpp"

#include <limits>
#include <utility>

namespace saddlenet {
namespace {

constexpr int kFieldsPerMessage = 8;

}  // namespace

void encode(const Snapshot& snapshot, wire::Snapshot& out) {
  out.set_completed(snapshot.completed);
  out.set_horizon(snapshot.horizon);
  out.set_method(snapshot.method);
  for (const Snapshot::Link& link : snapshot.links) {
    auto& saved = *out.add_links();
    saved.set_durable(link.durable);
    for (const auto& [exchange, payload] : link.log) {
      auto& entry = *saved.add_log();
      entry.set_exchange(exchange);
      entry.mutable_state()->Add(payload.state.begin(), payload.state.end());
      entry.mutable_reductions()->Add(payload.reductions.begin(), payload.reductions.end());
    }
  }
}

Snapshot decode(const wire::Snapshot& snapshot) {
  Snapshot decoded{snapshot.completed(), snapshot.horizon(), snapshot.method(), {}};
  for (const auto& saved : snapshot.links()) {
    Snapshot::Link& link = decoded.links.emplace_back();
    link.durable = saved.durable();
    for (const auto& entry : saved.log()) {
      link.log.push_back({entry.exchange(),
                          {{entry.state().begin(), entry.state().end()},
                           {entry.reductions().begin(), entry.reductions().end()}}});
    }
  }
  return decoded;
}

void append_message(int from, int to, const Header& header, const Payload& payload, wire::Batch& batch) {
  if (!all_finite(payload.state) || !all_finite(payload.reductions)) {
    throw std::runtime_error("a message would have held a number that is not finite");
  }
  for (const std::int64_t field :
       {std::int64_t{from}, std::int64_t{to}, static_cast<std::int64_t>(header.kind), header.exchange,
        header.completed, header.durable, std::ssize(payload.state), std::ssize(payload.reductions)}) {
    batch.add_headers(field);
  }
  batch.mutable_numbers()->Add(payload.state.begin(), payload.state.end());
  batch.mutable_numbers()->Add(payload.reductions.begin(), payload.reductions.end());
}

bool split_messages(const wire::Batch& batch, std::vector<MessageView>& messages) {
  messages.clear();
  if (batch.headers_size() % kFieldsPerMessage != 0 || !all_finite(batch.numbers())) {
    return false;
  }
  std::span<const double> numbers(batch.numbers().data(), batch.numbers().size());
  const auto take = [&](std::size_t count) {
    return std::exchange(numbers, numbers.subspan(count)).first(count);
  };
  for (int first = 0; first < batch.headers_size(); first += kFieldsPerMessage) {
    const auto field = [&](int offset) { return batch.headers(first + offset); };
    const auto counter = [&](int offset) { return static_cast<std::int64_t>(field(offset)); };
    if (std::max(field(0), field(1)) > std::numeric_limits<int>::max() ||
        field(2) > static_cast<std::uint64_t>(MessageKind::kProbe) || field(6) > numbers.size() ||
        field(7) > numbers.size() - field(6)) {
      return false;
    }
    messages.push_back({static_cast<int>(field(0)),
                        static_cast<int>(field(1)),
                        {static_cast<MessageKind>(field(2)), counter(3), counter(4), counter(5)},
                        take(field(6)),
                        take(field(7))});
  }
  return numbers.empty();
}

}  // namespace saddlenet
