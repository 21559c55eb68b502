#include "coordinator/telemetry/telemetry.hpp"

namespace saddlenet {

Telemetry::Telemetry(const TelemetryOptions& options, std::string title, const Problem& problem,
                     const SolverOptions& solver, bool simulated)
    // The progress table needs samples only to name a stuck agent, and simulated agents never stick.
    : wants_samples_(!options.dashboard.address.empty() ||
                     (!options.quiet && options.agents_report && !simulated)),
      board_(std::move(title), problem, solver, simulated) {
  if (!options.dashboard.address.empty()) {
    dashboard_.emplace(options.dashboard, board_, problem.network);
  }
  // Last of what can fail, so that a refused run leaves an earlier trace alone.
  if (!options.trace_path.empty()) {
    trace_.emplace(options.trace_path, problem.public_data->couplings);
  }
  progress_.emplace(board_, !options.quiet && options.agents_report);
}

void Telemetry::on_started() {
  board_.note_started();
  if (trace_) {
    trace_->note_started();
  }
  if (progress_) {
    progress_->note_started();
  }
}

void Telemetry::on_measurement(const Measurement& measurement) {
  board_.note_measurement(measurement);
  if (trace_) {
    trace_->add(measurement);
  }
  if (progress_) {
    progress_->note_measurement(measurement);
  }
}

void Telemetry::on_notice(const std::string& text) {
  board_.note_notice(text);
  if (progress_) {
    progress_->note_notice(text);
  }
}

std::string Telemetry::end_run(const Result& result) {
  if (const auto returned = returned_measurement(result); returned && progress_) {
    progress_->note_returned(*returned, result.seconds);
  }
  progress_.reset();
  return trace_ ? trace_->close() : "";
}

void Telemetry::publish(std::shared_ptr<const Result> result) {
  board_.note_result(std::move(result));
  if (dashboard_) {
    dashboard_->note_ended();
  }
}

}  // namespace saddlenet
