#pragma once

#include <memory>
#include <optional>
#include <string>

#include "coordinator/telemetry/board.hpp"
#include "coordinator/telemetry/dashboard.hpp"
#include "coordinator/telemetry/progress.hpp"
#include "coordinator/telemetry/trace_writer.hpp"

namespace saddlenet {

struct TelemetryOptions {
  bool quiet = false;
  bool agents_report = true;  ///< If not, their silence means nothing.
  std::string trace_path;
  DashboardOptions dashboard;  ///< None if its address is empty.
};

/// Passes what a run reports to the displays that the user asked for.
class Telemetry : public RunObserver {
 public:
  /// `problem` must outlive this. Throws InputError if the dashboard's address or the trace cannot be had.
  Telemetry(const TelemetryOptions& options, std::string title, const Problem& problem,
            const SolverOptions& solver, bool simulated);

  [[nodiscard]] bool wants_samples() const override { return wants_samples_; }
  void on_joined(int agent) override { board_.note_joined(agent); }
  void on_started() override;
  void on_sample(const AgentSample& sample) override { board_.note_sample(sample); }
  void on_measurement(const Measurement& measurement) override;
  void on_notice(const std::string& text) override;

  /// Ends the progress table and the trace. Returns what went wrong with the trace, or nothing.
  [[nodiscard]] std::string end_run(const Result& result);
  /// Shows the result to the dashboard's viewers.
  void publish(std::shared_ptr<const Result> result);

  /// Empty if there is no dashboard.
  [[nodiscard]] std::string dashboard_url() const { return dashboard_ ? dashboard_->url() : ""; }

 private:
  bool wants_samples_;
  Board board_;
  std::optional<Dashboard> dashboard_;
  std::optional<TraceWriter> trace_;
  std::optional<Progress> progress_;
};

}  // namespace saddlenet
