#pragma once

#include <optional>
#include <utility>

#include "agent/daemon/daemon.hpp"
#include "agent/daemon/run_clock.hpp"
#include "agent/daemon/sampler.hpp"

namespace saddlenet {

/// What the coordinator is told of a run's progress and results, and when a report should not wait.
class RunReporter {
 public:
  RunReporter(const wire::Seed& seed, const DaemonOptions& options);

  [[nodiscard]] const std::optional<wire::Attempt>& attempt() const { return attempt_; }
  /// What a restarted coordinator knows the run by.
  void add_origin(wire::Report& report) const;
  [[nodiscard]] std::int64_t round() const { return round_; }

  void note_news() { news_ = true; }
  /// True once for each piece of news.
  bool take_news() { return std::exchange(news_, false); }
  void note_prepared(const AgentGroup& group);
  /// Call after each step of the group, with the time since its first.
  void keep_up(const AgentGroup& group, double seconds);
  /// Call when the group is free again: a report that found it busy is made good.
  void settle_debts() { news_ = std::exchange(sample_owed_, false) || sampler_.is_full() || news_; }

  /// The outcomes of the group's agents, as the coordinator may see them. Returns the first one whole.
  Outcome collect(AgentGroup& group, wire::Results& results) const;
  void keep(wire::Results results) { results_ = std::move(results); }
  /// Has the next report carry the results, once there are any.
  void offer_results() { results_wanted_ = news_ = true; }
  void add_results(wire::Report& report);

  struct Moment {
    const AgentGroup* group = nullptr;  ///< Null while it is busy, or if there is none.
    bool busy = false;
    bool running = false;
    std::uint64_t dropped = 0;
  };
  void add_progress(const Moment& moment, const RunClock& clock, wire::Report& report);

 private:
  std::uint64_t fingerprint_;
  std::optional<wire::Attempt> attempt_;
  int process_;
  bool telemetry_;
  Discretion discretion_;
  bool outsized_ = false;
  Sampler sampler_;
  std::int64_t round_ = 0;
  wire::Results results_;
  bool results_wanted_ = false;
  bool news_ = false;
  bool sample_owed_ = false;
};

}  // namespace saddlenet
