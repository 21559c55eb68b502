#pragma once

#include <optional>
#include <string>

#include "agent/daemon/backlog.hpp"
#include "agent/daemon/daemon.hpp"
#include "agent/daemon/follower.hpp"
#include "agent/daemon/hosted_agents.hpp"
#include "agent/daemon/loop_keeper.hpp"
#include "agent/daemon/own_start.hpp"
#include "agent/daemon/peers.hpp"
#include "agent/daemon/run_reporter.hpp"
#include "agent/daemon/stop_request.hpp"
#include "agent/daemon/supervisor.hpp"
#include "agent/daemon/suspension_watch.hpp"
#include "agent/shared/io/log.hpp"

namespace saddlenet {

/// Takes one process through the stages of one run, from its seed until the coordinator has the result.
///
/// work() is for the main thread, and does all the computing. Everything else may be called from a handler
/// at any time; while the agents are busy, it only leaves notes for work().
class HostedRun {
 public:
  struct Surroundings {
    Loop& loop;
    Log& log;
    const DaemonOptions& options;
    const CheckpointStore* store;  ///< Null without a state folder.
    Peers::Options peers;
    Supervisor* supervisor;  ///< May be null.
    Follower* follower;      ///< Null where nobody acts on results: in a worker, or under `saddlenet run`.
    OwnStart& own_start;
  };

  /// `record` holds just a seed for a new run, and more for one that is resumed.
  HostedRun(Surroundings surroundings, wire::Checkpoint record);

  [[nodiscard]] std::uint64_t id() const { return id_; }
  [[nodiscard]] wire::Stage stage() const { return stage_; }
  [[nodiscard]] bool busy() const { return agents_.busy(); }
  [[nodiscard]] bool is_cut_short() const { return ending_.has_value(); }
  [[nodiscard]] bool failed() const { return failed_; }
  /// Why its checkpoint cannot be resumed. It then does nothing more.
  [[nodiscard]] const std::optional<std::string>& misfit() const { return misfit_; }
  [[nodiscard]] bool knows_key(std::string_view key) const { return peers_ && peers_->knows_key(key); }
  [[nodiscard]] std::int64_t round() const { return reporter_.round(); }
  /// Malformed, stale and far-future messages, as of the last time that the agents could be asked.
  std::uint64_t dropped();

  [[nodiscard]] bool has_work();
  void work();
  /// Whether the coordinator should hear something now. True once for each piece of news.
  bool take_news() { return reporter_.take_news(); }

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
  void fail(const AgentFault& fault, bool may_hold_data);
  [[nodiscard]] bool is_running() const { return stage_ == wire::STAGE_RUNNING && !ending_; }
  /// Null while the agents are busy, or if there are none.
  [[nodiscard]] AgentGroup* idle_group();
  void flush(AgentGroup& group);

  // The steps of work().
  void consult_supervisor();
  void prepare(HostedAgents& agents);
  void start(HostedAgents& agents);
  void deliver(HostedAgents& agents);
  void make_up_for_losses(HostedAgents& agents);
  void advance(HostedAgents& agents);
  void save_checkpoint(HostedAgents& agents);
  void conclude(HostedAgents& agents);
  void hand_over(Outcome outcome, const SolverOptions& solver, wire::Results& results);

  Surroundings around_;
  std::uint64_t id_;
  bool resumed_;
  wire::Stage stage_ = wire::STAGE_PREPARING;
  bool go_ = false;
  std::optional<wire::Ending> ending_;
  bool failed_ = false;
  std::vector<int> unheard_;  ///< When it was cut short.
  std::optional<std::string> misfit_;
  std::uint64_t dropped_ = 0;

  std::optional<Peers> peers_;
  Backlog backlog_;
  RunClock clock_;
  StopRequest stop_;
  RunReporter reporter_;
  SuspensionWatch suspensions_{around_.loop, clock_};
  ComputeGuard<HostedAgents> agents_;  ///< Last, so that no handler outlives the rest.
};

}  // namespace saddlenet
