#include "coordinator/serve/collector.hpp"

#include <algorithm>
#include <cmath>

namespace saddlenet {

Collector::Collector(const Placement& placement, RunObserver& observer)
    : placement_(placement), observer_(observer) {
  forget();
}

void Collector::forget() {
  samples_.assign(placement_.process_of.size(), {});
  last_measured_round_ = -1;
  report_ = {};
  report_.outcomes.resize(samples_.size());
}

void Collector::require_hosted(int process, int agent) const {
  require_well_formed(agent >= 0 && agent < std::ssize(samples_) && placement_.process_of[agent] == process,
                      "another process's agent");
}

void Collector::take(int process, const wire::Progress& progress) {
  require_well_formed(
      std::isfinite(progress.solve_seconds() + progress.wait_seconds() + progress.waiting_seconds()),
      "a time");
  for (const int agent : progress.waiting_for()) {
    require_well_formed(agent >= 0 && agent < std::ssize(samples_), "an unknown agent");
  }
  for (const wire::Measurement& measurement : progress.measurements()) {
    // A root that is replaying after a crash measures the same rounds again.
    if (measurement.round() > last_measured_round_) {
      observer_.on_measurement(decode(measurement));
      last_measured_round_ = measurement.round();
    }
  }
  for (const auto& fresh : progress.samples()) {
    require_hosted(process, fresh.agent());
    require_well_formed(std::isfinite(fresh.objective()), "a cost");
    AgentSample& sample = samples_[fresh.agent()];
    sample.messages_sent = fresh.messages_sent();
    sample.bytes_sent = fresh.bytes_sent();
    sample.resends = fresh.resends();
    sample.dropped = fresh.dropped();
    sample.objective = fresh.objective();
    sample.prices = decode(fresh.prices());
  }
  // A process's agents move together, so all are as far on as it is, even those not sampled this time.
  const std::vector<int>& agents = placement_.agents[process];
  for (const int agent : agents) {
    AgentSample& sample = samples_[agent];
    sample.agent = agent;
    sample.round = progress.round();
    sample.solve_seconds = progress.solve_seconds() / static_cast<double>(agents.size());
    sample.wait_seconds = progress.wait_seconds();
    sample.waiting_for.assign(progress.waiting_for().begin(), progress.waiting_for().end());
    sample.waiting_seconds = progress.waiting_seconds();
    observer_.on_sample(sample);
  }
}

void Collector::take(int process, const wire::Results& results) {
  require_well_formed(std::isfinite(results.seconds()), "a time");
  for (const wire::Outcome& outcome : results.outcomes()) {
    require_hosted(process, outcome.agent());
    report_.outcomes[outcome.agent()] = decode(outcome);
  }
  report_.seconds = std::max(report_.seconds, results.seconds());
}

}  // namespace saddlenet
