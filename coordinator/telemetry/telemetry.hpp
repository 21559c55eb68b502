#pragma once

#include <memory>
#include <optional>
#include <string>

#include "coordinator/run/run.hpp"
#include "coordinator/telemetry/board.hpp"
#include "coordinator/telemetry/dashboard.hpp"
#include "coordinator/telemetry/progress.hpp"
#include "coordinator/telemetry/trace_writer.hpp"

namespace saddlenet {

struct TelemetryOptions {
  bool quiet = false;
  bool agents_report = true;  ///< If not, their silence means nothing.
  bool standing = false;
  std::string trace_path;
  DashboardOptions dashboard;  ///< None if its address is empty.
};

/// Passes what a run reports to the displays that the user asked for.
class Telemetry : public CycleObserver {
 public:
  /// Throws InputError if the dashboard's address or the trace cannot be had.
  Telemetry(const TelemetryOptions& options, std::string title, const Problem& problem,
            const SolverOptions& solver, bool simulated);

  [[nodiscard]] bool wants_samples() const override { return wants_samples_; }
  void on_joined(int agent) override { board_->note_joined(agent); }
  void on_replanned(const Problem& problem, const SolverOptions& options) override;
  void on_started() override;
  void on_sample(const AgentSample& sample) override { board_->note_sample(sample); }
  void on_pace(std::span<const int> agents, const AgentSample& common) override {
    board_->note_pace(agents, common);
  }
  void on_figures(const AgentSample& sample) override { board_->note_figures(sample); }
  void on_collected(std::span<const int> agents) override { board_->note_collected(agents); }
  void on_worker(const std::string& name, std::span<const int> agents) override {
    board_->note_worker(name, agents);
  }
  void on_measurement(const Measurement& measurement) override;
  void on_notice(const std::string& text) override;
  void on_remark(const std::string& text) override;

  void on_cycle_began(std::int64_t cycle) override { cycles_.note_began(cycle); }
  void on_attempt(const Problem& part, const SolverOptions& options) override;
  void on_cycle_ended(const std::shared_ptr<const Result>& result, double seconds) override;
  [[nodiscard]] CycleLog& cycles() { return cycles_; }
  void end_cycles();

  /// Ends the progress table and the trace. Returns what went wrong with the trace, or nothing.
  [[nodiscard]] std::string end_run(const Result& result);
  /// Shows the result to the dashboard's viewers.
  void publish(std::shared_ptr<const Result> result);

  /// Empty if there is no dashboard.
  [[nodiscard]] std::string dashboard_url() const { return dashboard_ ? dashboard_->url() : ""; }

 private:
  void open_board(const Problem& problem, const SolverOptions& solver);
  void open_progress();
  void reopen_trace(const Problem& problem);
  void show_result(std::shared_ptr<const Result> result);

  TelemetryOptions options_;
  std::string title_;
  bool simulated_;
  bool wants_samples_;
  CycleLog cycles_;
  std::shared_ptr<Board> board_;
  std::vector<std::string> names_;  ///< Of the board's agents.
  std::optional<Dashboard> dashboard_;
  std::optional<TraceWriter> trace_;
  std::optional<Progress> progress_;
};

}  // namespace saddlenet
