#include "coordinator/cycle/collector.hpp"

#include <algorithm>
#include <cmath>

namespace saddlenet {

Collector::Collector(const Placement& placement, RunObserver& observer)
    : placement_(placement), observer_(observer) {
  forget();
}

void Collector::forget() {
  last_measured_round_ = -1;
  report_ = {};
  report_.outcomes.resize(placement_.process_of.size());
}

void Collector::require_hosted(int process, int agent) const {
  require_well_formed(
      agent >= 0 && agent < std::ssize(placement_.process_of) && placement_.process_of[agent] == process,
      "another process's agent");
}

void Collector::take(int process, const wire::Progress& progress) {
  require_well_formed(std::isfinite(progress.solve_seconds() + progress.wait_seconds() +
                                    progress.waiting_seconds() + progress.suspended_seconds()),
                      "a time");
  for (const int agent : progress.waiting_for()) {
    require_well_formed(agent >= 0 && agent < std::ssize(placement_.process_of), "an unknown agent");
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
    observer_.on_figures({.agent = fresh.agent(),
                          .messages_sent = fresh.messages_sent(),
                          .bytes_sent = fresh.bytes_sent(),
                          .resends = fresh.resends(),
                          .dropped = fresh.dropped(),
                          .objective = fresh.objective(),
                          .prices = decode(fresh.prices())});
  }
  const std::vector<int>& agents = placement_.agents[process];
  observer_.on_pace(agents, {.round = progress.round(),
                             .solve_seconds = progress.solve_seconds() / static_cast<double>(agents.size()),
                             .wait_seconds = progress.wait_seconds(),
                             .waiting_for = {progress.waiting_for().begin(), progress.waiting_for().end()},
                             .waiting_seconds = progress.waiting_seconds(),
                             .bytes_sent = progress.bytes_sent()});
}

void Collector::take(int process, const wire::Results& results) {
  require_well_formed(std::isfinite(results.seconds()), "a time");
  for (const wire::Outcome& outcome : results.outcomes()) {
    require_hosted(process, outcome.agent());
    report_.outcomes[outcome.agent()] = decode(outcome);
  }
  if (!results.store_fault().empty()) {
    constexpr std::size_t kLongestFault = 1000;
    report_.store_faults[placement_.agents[process].front()] = results.store_fault().substr(0, kLongestFault);
  }
  report_.seconds = std::max(report_.seconds, results.seconds());
  observer_.on_collected(placement_.agents[process]);
}

}  // namespace saddlenet
