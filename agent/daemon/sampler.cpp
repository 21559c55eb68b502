#include "agent/daemon/sampler.hpp"

#include <algorithm>
#include <cmath>

namespace saddlenet {
namespace {

constexpr std::size_t kMostSamples = 128;
constexpr std::size_t kMostPricesPerSample = 512;
constexpr std::size_t kMostPricesHeld = 250'000;
constexpr std::int64_t kExchangesBetweenTakes = 256;

std::size_t count_values(const std::vector<NamedValues>& lists) {
  std::size_t count = 0;
  for (const NamedValues& list : lists) {
    count += list.values.size();
  }
  return count;
}

}  // namespace

void Sampler::keep_up(const AgentGroup& group) {
  if (group.completed() >= taken_at_ + kExchangesBetweenTakes) {
    take_measurements(group);
  }
}

void Sampler::take_measurements(const AgentGroup& group) {
  taken_at_ = group.completed();
  if (group.root() == nullptr) {
    return;
  }
  std::ranges::move(group.root()->take_measurements(), std::back_inserter(measurements_));
  // Nobody is listening: keep every other one, and always the newest.
  while (measurements_.size() > kMostMeasurements) {
    std::size_t left = measurements_.size();
    std::erase_if(measurements_, [&](const Measurement&) { return --left % 2 == 1; });
  }
  std::size_t held = 0;
  for (auto older = measurements_.rbegin(); older != measurements_.rend(); ++older) {
    if (held > kMostPricesHeld) {
      older->prices = std::vector<NamedValues>();
    }
    held += count_values(older->prices);
  }
}

void Sampler::fill(const AgentGroup& group, bool with_costs, std::uint64_t dropped,
                   wire::Progress& progress) {
  take_measurements(group);
  for (const Measurement& measurement : measurements_) {
    encode(measurement, *progress.add_measurements());
  }
  measurements_.clear();
  for (std::size_t count = samples_ ? std::min(group.size(), kMostSamples) : 0; count > 0; --count) {
    const std::size_t place = next_++ % group.size();
    const Rounds& rounds = group.rounds(place);
    auto& sample = *progress.add_samples();
    sample.set_agent(group.index(place));
    sample.set_messages_sent(rounds.counters().letters_sent);
    sample.set_bytes_sent(group.bytes_sent(place));
    sample.set_resends(rounds.counters().resends);
    // What reached no agent is put down to the first.
    sample.set_dropped(rounds.counters().dropped + (place == 0 ? dropped + group.dropped() : 0));
    Outcome latest = rounds.method().outcome();
    sample.set_objective(with_costs && std::isfinite(latest.objective) ? latest.objective : 0);
    std::size_t kept = 0;
    std::erase_if(latest.point.prices, [&](const NamedValues& list) {
      return (kept += list.values.size()) > kMostPricesPerSample;
    });
    encode(latest.point.prices, *sample.mutable_prices());
  }
}

}  // namespace saddlenet
