#include "agent/daemon/sampler.hpp"

#include <algorithm>

namespace saddlenet {
namespace {

constexpr std::size_t kMostSamples = 128;
constexpr std::size_t kMostPricesHeld = 250'000;

std::size_t count_values(const std::vector<NamedValues>& lists) {
  std::size_t count = 0;
  for (const NamedValues& list : lists) {
    count += list.values.size();
  }
  return count;
}

}  // namespace

void Sampler::keep_up(const AgentGroup& group, double seconds) {
  if (group.root() == nullptr) {
    return;
  }
  for (Measurement& measurement : group.root()->take_measurements()) {
    measurement.seconds = seconds;
    prices_held_ += count_values(measurement.prices);
    measurements_.push_back(std::move(measurement));
  }
  if (measurements_.size() > kMostMeasurements || prices_held_ > kMostPricesHeld) {
    thin_out();
  }
}

void Sampler::thin_out() {
  // Nobody is listening: keep every other one, and always the newest.
  while (measurements_.size() > kMostMeasurements) {
    std::size_t left = measurements_.size();
    std::erase_if(measurements_, [&](const Measurement&) { return --left % 2 == 1; });
  }
  prices_held_ = 0;
  for (std::size_t place = measurements_.size(); place-- > 0;) {
    std::vector<NamedValues>& prices = measurements_[place].prices;
    if (prices_held_ > kMostPricesHeld / 2) {
      prices = std::vector<NamedValues>();
    }
    prices_held_ += count_values(prices);
  }
}

void Sampler::fill(const AgentGroup& group, const Discretion& discretion, std::uint64_t dropped,
                   wire::Progress& progress) {
  for (const Measurement& measurement : measurements_) {
    encode(measurement, *progress.add_measurements());
  }
  measurements_.clear();
  prices_held_ = 0;
  for (std::size_t count = samples_ ? std::min(group.size(), kMostSamples) : 0; count > 0; --count) {
    const std::size_t place = next_++ % group.size();
    const Rounds& rounds = group.rounds(place);
    auto& sample = *progress.add_samples();
    sample.set_agent(group.index(place));
    sample.set_messages_sent(rounds.counters().messages_sent);
    sample.set_bytes_sent(group.bytes_sent(place));
    sample.set_resends(rounds.counters().resends);
    // What reached no agent is put down to the first.
    sample.set_dropped(rounds.counters().dropped + (place == 0 ? dropped + group.dropped() : 0));
    disclose(rounds.method().outcome(), discretion, sample);
  }
}

}  // namespace saddlenet
