#pragma once

#include <cstdint>
#include <vector>

#include "agent/shared/io/codec.hpp"
#include "coordinator/cycle/placement.hpp"
#include "coordinator/run/run.hpp"

namespace saddlenet {

/// Turns processes' reports into an observer's samples and a run's outcomes. A process may speak only for
/// its own agents: anything else throws MalformedMessage.
class Collector {
 public:
  Collector(const Placement& placement, RunObserver& observer);

  void take(int process, const wire::Progress& progress);
  void take(int process, const wire::Results& results);
  void forget();
  RunReport& report() { return report_; }

 private:
  void require_hosted(int process, int agent) const;

  const Placement& placement_;
  RunObserver& observer_;
  std::int64_t last_measured_round_ = -1;
  RunReport report_;
};

}  // namespace saddlenet
