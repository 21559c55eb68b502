#pragma once

#include <chrono>
#include <deque>
#include <memory>
#include <mutex>
#include <string>
#include <utility>
#include <vector>

#include "agent/shared/result/result.hpp"
#include "coordinator/problem/problem.hpp"
#include "coordinator/telemetry/cycle_log.hpp"
#include "coordinator/telemetry/history.hpp"
#include "coordinator/telemetry/view.hpp"

namespace saddlenet {

/// The latest word from a run. The run writes to it and displays read from it, on any threads; the lock is
/// held only for copying, never while a viewer is served. Its size does not grow with the rounds.
class Board {
 public:
  /// `simulated` agents share the run's own process, and so cannot be lost. `cycles` may be null, and must
  /// outlive this.
  Board(std::string title, const Problem& problem, const SolverOptions& options, bool simulated,
        const CycleLog* cycles = nullptr);

  void note_joined(int agent);
  /// A private model has made the run an integer search.
  void note_search(double target_gap);
  void note_started();
  void note_sample(const AgentSample& sample);
  void note_pace(std::span<const int> agents, const AgentSample& common);
  void note_figures(const AgentSample& sample);
  void note_collected(std::span<const int> agents);
  void note_worker(const std::string& name, std::span<const int> agents);
  void note_measurement(const Measurement& measurement);
  void note_notice(const std::string& text);
  void note_result(std::shared_ptr<const Result> result);

  [[nodiscard]] bool is_search() const;
  [[nodiscard]] RunView view() const;
  [[nodiscard]] History history() const;
  [[nodiscard]] std::vector<std::string> notices() const;
  [[nodiscard]] std::vector<NamedValues> prices_of(int agent) const;
  /// Null until the run has ended.
  [[nodiscard]] std::shared_ptr<const Result> result() const;

 private:
  struct Record {
    bool joined = false;
    AgentSample sample;
    double heard_at = 0;
    double busy_share = 0;
    bool collected = false;
    int worker = -1;
    std::uint64_t process_bytes = 0;  ///< At the first agent of a process: what all of them have sent.
  };

  [[nodiscard]] double now() const;
  void note_round(std::int64_t round, double time);
  static void add_up(RunView& view);
  static void describe_end(RunView& view, const Result& result);

  const std::chrono::steady_clock::time_point opened_ = std::chrono::steady_clock::now();
  const bool simulated_;
  const CycleLog* cycles_;
  RunView blank_;  ///< What is known before the run; never changed after construction.

  mutable std::mutex mutex_;
  std::vector<Record> records_;
  std::vector<WorkerView> workers_;
  std::optional<double> target_gap_;
  std::optional<double> started_at_;
  std::optional<Measurement> measured_;
  History history_;
  double largest_distance_ = 0;
  double usual_silence_seconds_ = 0.25;
  std::deque<std::pair<double, std::int64_t>> recent_rounds_;  ///< Times and rounds, for the rate.
  std::vector<std::string> notices_;
  std::shared_ptr<const Result> result_;
};

}  // namespace saddlenet
