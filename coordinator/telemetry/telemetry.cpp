#include "coordinator/telemetry/telemetry.hpp"

#include <algorithm>

#include "agent/model/input_error.hpp"

namespace saddlenet {

Telemetry::Telemetry(const TelemetryOptions& options, std::string title, const Problem& problem,
                     const SolverOptions& solver, bool simulated)
    : options_(options),
      title_(std::move(title)),
      simulated_(simulated),
      // The progress table needs samples only to name a stuck agent, and simulated agents never stick.
      wants_samples_(!options.dashboard.address.empty() ||
                     (!options.quiet && options.agents_report && !simulated && !options.standing)) {
  open_board(problem, solver);
  if (!options.dashboard.address.empty()) {
    dashboard_.emplace(options.dashboard, board_, problem.network);
  }
  // Last of what can fail, so that a refused run leaves an earlier trace alone.
  if (!options.trace_path.empty()) {
    trace_.emplace(options.trace_path, problem.public_data->couplings, board_->is_search());
  }
  open_progress();
}

void Telemetry::open_board(const Problem& problem, const SolverOptions& solver) {
  progress_.reset();
  const std::vector<std::string> notices = board_ ? board_->notices() : std::vector<std::string>();
  board_ =
      std::make_shared<Board>(title_, problem, solver, simulated_, options_.standing ? &cycles_ : nullptr);
  for (const std::string& notice : notices) {
    board_->note_notice(notice);
  }
  names_.clear();
  for (const AgentEntry& agent : problem.agents) {
    names_.push_back(agent.name);
  }
  if (dashboard_) {
    dashboard_->show(board_, problem.network);
  }
}

void Telemetry::open_progress() {
  progress_.emplace(*board_, !options_.quiet && options_.agents_report && !options_.standing);
}

void Telemetry::on_attempt(const Problem& part, const SolverOptions& options) {
  open_board(part, options);
  open_progress();
  reopen_trace(part);
}

void Telemetry::on_replanned(const Problem& problem, const SolverOptions& options) {
  if (options.gap && !board_->is_search()) {
    board_->note_search(*options.gap);
    reopen_trace(problem);
  }
}

void Telemetry::reopen_trace(const Problem& problem) {
  try {
    if (!options_.trace_path.empty()) {
      trace_.reset();
      trace_.emplace(options_.trace_path, problem.public_data->couplings, board_->is_search());
    }
  } catch (const InputError& error) {
    on_notice(error.what());
  }
}

void Telemetry::on_started() {
  board_->note_started();
  if (trace_) {
    trace_->note_started();
  }
  if (progress_) {
    progress_->note_started();
  }
}

void Telemetry::on_measurement(const Measurement& measurement) {
  board_->note_measurement(measurement);
  if (trace_) {
    trace_->add(measurement);
  }
  if (progress_) {
    progress_->note_measurement(measurement);
  }
}

void Telemetry::on_notice(const std::string& text) {
  board_->note_notice(text);
  if (progress_) {
    progress_->note_notice(text);
  }
}

void Telemetry::on_remark(const std::string& text) {
  if (options_.quiet) {
    board_->note_notice(text);
  } else {
    on_notice(text);
  }
}

std::string Telemetry::end_run(const Result& result) {
  if (const auto returned = returned_measurement(result); returned && progress_) {
    progress_->note_returned(*returned, result.seconds);
  }
  progress_.reset();
  return trace_ ? trace_->close() : "";
}

void Telemetry::show_result(std::shared_ptr<const Result> result) {
  if (board_->result() || !std::ranges::equal(names_, result->agents, {}, {}, &AgentResult::name)) {
    const bool printing = progress_.has_value();
    open_board({}, {});  // It is of a cycle that came to no attempt, and has no agents.
    if (printing) {
      open_progress();
    }
  }
  board_->note_result(std::move(result));
}

void Telemetry::publish(std::shared_ptr<const Result> result) {
  show_result(std::move(result));
  if (dashboard_) {
    dashboard_->note_result(true);
  }
}

void Telemetry::on_cycle_ended(const std::shared_ptr<const Result>& result, double seconds) {
  const CycleRecord record = cycles_.note_ended(*result, seconds);
  show_result(result);
  if (dashboard_) {
    dashboard_->note_result(false);
  }
  if (const std::string fault = trace_ ? trace_->close() : ""; !fault.empty()) {
    on_notice(fault);
  }
  trace_.reset();
  if (progress_ && (!options_.quiet || !record.usable)) {
    progress_->note_notice(cycle_line(record));
  }
}

void Telemetry::end_cycles() {
  progress_.reset();
  cycles_.note_last();
  if (dashboard_) {
    dashboard_->note_result(true);
  }
}

}  // namespace saddlenet
