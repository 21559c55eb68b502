#pragma once

#include <deque>
#include <memory>
#include <optional>
#include <string>

#include "agent/daemon/agent_group.hpp"
#include "agent/daemon/checkpoint_pacer.hpp"
#include "agent/daemon/daemon.hpp"
#include "agent/daemon/log.hpp"
#include "agent/daemon/peers.hpp"
#include "agent/daemon/sampler.hpp"
#include "agent/daemon/stand_in.hpp"
#include "agent/daemon/storage.hpp"

namespace saddlenet {

/// After a request to stop, how long the agents may take to agree on a last round: while no round
/// completes, and in all.
inline constexpr double kStalledGraceSeconds = 2;
inline constexpr double kLongestGraceSeconds = 8;

/// One process's part in one run, from its seed until the coordinator has the result.
///
/// work() is for the main thread, and does all the computing. Everything else may be called from a handler
/// at any time; while the main thread is away, it only leaves notes for work().
class HostedRun {
 public:
  struct Surroundings {
    Loop& loop;
    Log& log;
    const DaemonOptions& options;
    const CheckpointStore* store;  ///< Null without a state folder.
    Peers::Options peers;
  };

  /// `record` holds just a seed for a new run, and more for one that is resumed.
  HostedRun(Surroundings surroundings, wire::Checkpoint record);

  [[nodiscard]] std::uint64_t id() const { return id_; }
  [[nodiscard]] wire::Stage stage() const { return stage_; }
  [[nodiscard]] bool away() const { return stand_in_.away(); }
  [[nodiscard]] bool is_cut_short() const { return ending_.has_value(); }
  [[nodiscard]] bool failed() const { return failed_; }
  /// Why its checkpoint cannot be resumed. It then does nothing more.
  [[nodiscard]] const std::optional<std::string>& misfit() const { return misfit_; }
  [[nodiscard]] bool knows_key(std::string_view key) const { return peers_ && peers_->knows_key(key); }
  [[nodiscard]] std::int64_t round() const { return round_; }
  /// Malformed, stale and far-future letters, as of the last time that the group could be asked.
  std::uint64_t dropped();

  [[nodiscard]] bool has_work();
  void work();
  /// Whether the coordinator should hear something now. True once for each piece of news.
  bool take_news() { return std::exchange(news_, false); }

  /// False if the batch is from no peer of this run.
  bool receive(const wire::Batch& batch, const Incoming& message);
  void obey(const wire::Order& order);
  /// `seconds` have passed, not counting any time for which this process was itself suspended.
  void tick(double seconds);
  /// Ends the run for everyone, unless it has ended already.
  void cut_short(const wire::Ending& ending);
  void linger();
  /// `dropped` counts the messages that never got as far as this run.
  void describe(std::uint64_t dropped, wire::Report& report);

 private:
  template <typename Call>
  void guarded(Call call);
  void fail(const std::string& agent, const std::string& cause, bool may_hold_data);
  void prepare();
  void start();
  void advance();
  void deliver();
  void make_up_for_losses();
  void flush();
  void save_checkpoint();
  void request_stop(Status reason);
  void keep_time_limit(double now);
  void watch_clocks(double seconds);
  void ask_if_stuck();
  void conclude();
  void hand_over(Outcome outcome);
  void describe_progress(std::uint64_t dropped, wire::Progress& progress);
  [[nodiscard]] bool keeps_secrets() const;
  [[nodiscard]] bool is_running() const { return stage_ == wire::STAGE_RUNNING && !ending_; }

  Surroundings around_;
  wire::Checkpoint record_;  ///< The main thread's while it is away.
  std::uint64_t id_;
  std::uint64_t fingerprint_;
  bool telemetry_;
  bool resumed_;
  double peer_timeout_seconds_;
  std::optional<double> time_limit_seconds_;
  std::optional<Peers> peers_;
  std::unique_ptr<AgentGroup> group_;  ///< Likewise.
  Sampler sampler_;

  wire::Stage stage_ = wire::STAGE_PREPARING;
  std::optional<std::string> misfit_;
  bool go_ = false;
  std::optional<Status> stop_reason_;
  bool stop_passed_on_ = false;
  std::optional<wire::Ending> ending_;
  std::deque<std::pair<int, wire::Batch>> inbound_;  ///< Batches that came while the group was in use.
  std::size_t inbound_bytes_ = 0;
  wire::Results results_;
  bool results_wanted_ = false;
  bool failed_ = false;
  bool news_ = false;
  bool sample_owed_ = false;
  std::int64_t round_ = 0;
  std::uint64_t group_dropped_ = 0;

  // Times are monotonic_seconds().
  double started_at_ = 0;
  double moved_at_ = 0;  ///< When the group last did something.
  double usual_wait_seconds_ = 0.02;
  double ask_after_seconds_ = 0;
  double solve_seconds_ = 0;
  double wait_seconds_ = 0;
  double seconds_since_heartbeat_ = 0;
  double seconds_since_stop_ = 0;
  double seconds_without_round_ = 0;  ///< Since the request to stop.
  CheckpointPacer pacer_;

  StandIn stand_in_;  ///< Last, so that its thread ends first.
};

/// Whether it has a model of its own.
inline bool is_private(const DaemonOptions& options) {
  return !options.model_file.empty() || options.make_oracle;
}

}  // namespace saddlenet
