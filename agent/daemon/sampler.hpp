#pragma once

#include <cstdint>
#include <vector>

#include "agent/daemon/agent_group.hpp"
#include "agent/daemon/disclosure.hpp"

namespace saddlenet {

/// Gathers telemetry from a group, in bounded memory and at a bounded cost per report.
class Sampler {
 public:
  /// Without `samples`, it gathers only the measurements.
  explicit Sampler(bool samples) : samples_(samples) {}

  /// Call after each exchange, with the time since the first.
  void keep_up(const AgentGroup& group, double seconds);
  /// So much is waiting that a report should not wait for its timer.
  [[nodiscard]] bool is_full() const { return measurements_.size() >= kMostMeasurements / 2; }
  /// Adds the measurements so far, and samples of the next agents in turn.
  void fill(const AgentGroup& group, const Discretion& discretion, std::uint64_t dropped,
            wire::Progress& progress);

 private:
  static constexpr std::size_t kMostMeasurements = 2048;

  void thin_out();

  bool samples_;
  std::vector<Measurement> measurements_;
  std::size_t prices_held_ = 0;
  std::size_t next_ = 0;
};

}  // namespace saddlenet
