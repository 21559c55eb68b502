#include "agent/daemon/run_reporter.hpp"

#include "proto/link.hpp"

namespace saddlenet {

RunReporter::RunReporter(const wire::Seed& seed, const DaemonOptions& options)
    : fingerprint_(seed.fingerprint()),
      attempt_(seed.has_attempt() ? std::optional(seed.attempt()) : std::nullopt),
      process_(seed.process()),
      telemetry_(seed.telemetry()),
      discretion_{.is_private = is_private(options) && !options.share_variables,
                  .keeps_contributions = !seed.agents().empty() && seed.agents(0).keeps_contributions(),
                  .withholds = options.withhold_contributions,
                  .keeps_flows = seed.keeps_flows()},
      sampler_(seed.samples()) {}

void RunReporter::note_prepared(const AgentGroup& group) {
  outsized_ = attempt_ && group.size() == 1 && group.rounds(0).method().outcome().outsized;
  keep_up(group, 0);
}

void RunReporter::keep_up(const AgentGroup& group, double seconds) {
  round_ = group.rounds(0).method().rounds();
  if (telemetry_) {
    sampler_.keep_up(group, seconds);
  }
}

Outcome RunReporter::collect(AgentGroup& group, wire::Results& results) const {
  Outcome first;
  // An agent whose outcome is cancelled stays one that never reported.
  for (std::size_t place = 0; place < group.size(); ++place) {
    results.add_outcomes()->set_agent(group.index(place));
  }
  group.for_each([&](std::size_t place) {
    Outcome outcome = group.rounds(place).method().detailed_outcome();
    disclose(outcome, discretion_, *results.mutable_outcomes(static_cast<int>(place)));
    if (place == 0) {
      first = std::move(outcome);
    }
  });
  return first;
}

void RunReporter::add_origin(wire::Report& report) const {
  report.set_fingerprint(fingerprint_);
  report.set_process(process_);
  if (attempt_) {
    *report.mutable_attempt() = *attempt_;
  }
}

void RunReporter::add_results(wire::Report& report) {
  if (std::exchange(results_wanted_, false)) {
    *report.mutable_results() = results_;
  }
}

void RunReporter::add_progress(const Moment& moment, const RunClock& clock, wire::Report& report) {
  if (!telemetry_ && !attempt_) {
    return;
  }
  wire::Progress& progress = *report.mutable_progress();
  const double now = monotonic_seconds();
  const double pause = moment.running ? clock.pause(now) : 0;
  progress.set_round(round_);
  progress.set_solve_seconds(clock.solve_seconds(now));
  progress.set_wait_seconds(clock.wait_seconds(now));
  progress.set_suspended_seconds(clock.suspended_seconds());
  progress.set_outsized(outsized_);
  if (!telemetry_) {
    return;  // The times alone show who holds an attempt up.
  }
  sample_owed_ = sample_owed_ || moment.busy;
  if (moment.group == nullptr) {
    return;
  }
  if (moment.running) {
    const std::vector<int> lacking = moment.group->waiting_for(moment.group->size() == 1 ? 64 : 8);
    progress.mutable_waiting_for()->Add(lacking.begin(), lacking.end());
    progress.set_waiting_seconds(lacking.empty() ? 0 : pause);
  }
  progress.set_bytes_sent(moment.group->bytes_sent());
  sampler_.fill(*moment.group, discretion_, moment.dropped, progress);
}

}  // namespace saddlenet
