#include "agent/daemon/run_reporter.hpp"

#include "agent/common/edge_names.hpp"
#include "proto/link.hpp"

namespace saddlenet {
namespace {

/// The whole network agrees on those, whereas the flows would give the agent's contributions away.
void keep_penalties_only(WireValues& links) {
  const auto is_flow = [](const wire::NamedValues& item) {
    return !item.name().ends_with(kPenaltyEnding) || item.name().find(" to ") != std::string::npos;
  };
  links.erase(std::remove_if(links.begin(), links.end(), is_flow), links.end());
}

}  // namespace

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
    wire::Outcome& entry = *results.mutable_outcomes(static_cast<int>(place));
    encode(outcome, entry);
    if (secret_) {
      entry.set_withheld(true);
      entry.clear_objective();
      entry.mutable_point()->clear_variables();
      keep_penalties_only(*entry.mutable_point()->mutable_links());
      entry.mutable_point()->clear_expressions();
      entry.mutable_point()->clear_multipliers();
    }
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
  sampler_.fill(*moment.group, !secret_, moment.dropped, progress);
}

}  // namespace saddlenet
