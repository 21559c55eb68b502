#include "agent/daemon/run_reporter.hpp"

#include "proto/link.hpp"

namespace saddlenet {

void RunReporter::keep_up(const AgentGroup& group, double seconds) {
  round_ = group.rounds(0).method().rounds();
  if (telemetry_) {
    sampler_.keep_up(group, seconds);
  }
}

Outcome RunReporter::collect(const AgentGroup& group, wire::Results& results) const {
  Outcome first;
  for (std::size_t place = 0; place < group.size(); ++place) {
    Outcome outcome = group.rounds(place).method().detailed_outcome();
    wire::Outcome& entry = *results.add_outcomes();
    entry.set_agent(group.index(place));
    encode(outcome, entry);
    if (secret_) {
      entry.set_withheld(true);
      entry.clear_objective();
      entry.mutable_point()->clear_variables();
      entry.mutable_point()->clear_links();
      entry.mutable_point()->clear_expressions();
      entry.mutable_point()->clear_multipliers();
    }
    if (place == 0) {
      first = std::move(outcome);
    }
  }
  return first;
}

void RunReporter::add_results(wire::Report& report) {
  if (std::exchange(results_wanted_, false)) {
    *report.mutable_results() = results_;
  }
}

void RunReporter::add_progress(const Moment& moment, const RunClock& clock, wire::Report& report) {
  if (!telemetry_) {
    return;
  }
  wire::Progress& progress = *report.mutable_progress();
  const double pause = moment.running ? clock.pause(monotonic_seconds()) : 0;
  progress.set_round(round_);
  progress.set_solve_seconds(clock.solve_seconds() + (moment.busy ? pause : 0));
  progress.set_wait_seconds(clock.wait_seconds() + (moment.busy ? 0 : pause));
  sample_owed_ = sample_owed_ || moment.busy;
  if (moment.group == nullptr) {
    return;
  }
  if (moment.running) {
    const std::vector<int> lacking = moment.group->waiting_for(moment.group->size() == 1 ? 64 : 8);
    progress.mutable_waiting_for()->Add(lacking.begin(), lacking.end());
    progress.set_waiting_seconds(lacking.empty() ? 0 : pause);
  }
  sampler_.fill(*moment.group, !secret_, moment.dropped, progress);
}

}  // namespace saddlenet
