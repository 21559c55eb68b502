#include "agent/daemon/checkpoint_pacer.hpp"

#include <algorithm>
#include <bit>

#include "agent/network/rounds/rounds.hpp"

namespace saddlenet {
namespace {

constexpr double kCheckpointPeriodSeconds = 1;
/// Checkpoints grow rarer if they would take more than this share of the time.
constexpr double kLargestCheckpointShare = 0.05;

}  // namespace

void CheckpointPacer::start_from(double now, std::int64_t exchange) {
  stored_at_ = now;
  stored_exchange_ = exchange;
}

std::int64_t CheckpointPacer::plan(double now, std::int64_t exchange) {
  const double period = std::max(kCheckpointPeriodSeconds, last_cost_seconds_ / kLargestCheckpointShare);
  const double rate = static_cast<double>(exchange - stored_exchange_) / (now - stored_at_ + 1e-6);
  const auto most = static_cast<double>(std::min(8 * gap_, kLongestCheckpointGap));
  // Gaps are powers of two and aligned, so that processes tend to pause for their disks together.
  gap_ = std::bit_floor(static_cast<std::uint32_t>(std::clamp(rate * period, 2.0, most)));
  return gap_ - exchange % gap_;
}

void CheckpointPacer::stored(double began, double now, std::int64_t exchange) {
  start_from(now, exchange);
  last_cost_seconds_ = now - began;
}

}  // namespace saddlenet
