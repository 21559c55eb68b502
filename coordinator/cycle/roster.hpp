#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "coordinator/cycle/cycle.hpp"
#include "coordinator/cycle/outbox.hpp"

namespace saddlenet {

/// Who is there, among daemons that were started elsewhere. It calls the roll, and tells each how a cycle
/// ended.
class Roster {
 public:
  struct Presence {
    wire::Report report;  ///< Its latest, without figures.
    Caller caller;
    bool connected = false;
    double heard_at = 0;
    std::string refusal;
    std::uint64_t called = 0;  ///< The last roll call that its connection was sent.
  };

  /// An attempt that an earlier coordinator began, and all of whose processes still hold it.
  struct HeldRun {
    std::uint64_t run = 0;
    std::uint64_t digest = 0;
    std::vector<std::string> workers;
    Excuses latecomers;
  };

  Roster(const LifecycleSettings& settings, Outbox& outbox, RunObserver& log, double now)
      : settings_(settings), outbox_(outbox), log_(log), roll_call_(outbox.new_id()), last_arrival_(now) {}

  /// Null for one that it has not heard of.
  [[nodiscard]] const Presence* find(const std::string& name) const;
  /// The connection of another process of that name, if there is one.
  [[nodiscard]] const std::string* rival_of(const wire::Report& report) const;
  /// Returns whether the report stands. One that is `taking_part` gets its orders from the attempt.
  bool hear(const wire::Report& report, const Caller& caller, bool taking_part, double now);
  void note(const event::Undelivered& order);

  void trust(TrustedKeys keys) { keys_ = std::move(keys); }
  /// Adds the members that `whole` does not list. Without keys, the `remembered` are among them.
  void add_newcomers(Problem& whole, const std::vector<std::string>& remembered, double now);
  /// Before the first cycle, which it has waited for since `began`: whether no more are worth waiting for.
  [[nodiscard]] bool has_gathered(const Problem& whole, double began, double now) const;
  [[nodiscard]] std::vector<std::string> workers_present() const;
  [[nodiscard]] bool has_its_workers(const Problem& whole) const;

  void call_roll();
  /// Asks after those that have yet to answer.
  void probe_laggards();
  /// Whether all have answered that were heard since `long_ago`.
  [[nodiscard]] bool has_answers(const Problem& whole, double long_ago) const;
  /// Adds what private agents tell of themselves. Returns those that cannot take part.
  Excuses enrol(Problem& whole, const CycleTerms& terms);
  [[nodiscard]] std::optional<HeldRun> find_held_run(std::int64_t cycle, const Excuses& excuses) const;
  /// The highest that any has heard from a coordinator that could not store it.
  [[nodiscard]] std::int64_t unrecorded_cycle() const;

  [[nodiscard]] bool is_hosted(const AgentEntry& agent) const {
    return settings_.workers.count > 0 && agent.source;
  }
  /// This cycle's workers, but for those that were lost.
  [[nodiscard]] const std::vector<std::string>& pool() const { return pool_; }
  /// The agents that workers would host, if there are no workers.
  [[nodiscard]] Excuses unhosted(const Problem& whole) const;
  void drop_worker(const std::string& name) { std::erase(pool_, name); }

  void close(wire::Closing closing, const Result& result, Excuses without_schedule);
  /// Whether any that is alive still holds a run.
  [[nodiscard]] bool any_holds_run(double now) const;

 private:
  [[nodiscard]] std::string vet(const wire::Report& report, const Caller& caller) const;
  [[nodiscard]] bool trusts(const std::string& name, const std::string& key) const;
  void call(Presence& presence);
  void send_closing(const std::string& name, const Presence& presence);
  /// Null unless it has answered the roll call.
  [[nodiscard]] const Presence* answered(const std::string& name) const;
  [[nodiscard]] bool has_quorum(const Problem& whole) const;
  [[nodiscard]] bool is_lagging(const Presence& presence) const;
  void renew_pool();
  std::optional<Excuse> enrol(AgentEntry& agent, const Problem& whole, const CycleTerms& terms);

  const LifecycleSettings& settings_;
  Outbox& outbox_;
  RunObserver& log_;
  TrustedKeys keys_;
  std::map<std::string, Presence> presences_;
  std::map<std::string, bool> listed_;  ///< Whether the workers host it.
  std::set<std::string> worker_keys_;   ///< The names of trusted keys that workers have called with.
  std::vector<std::string> pool_;
  bool open_ = false;
  std::uint64_t roll_call_;
  double last_arrival_;

  std::optional<wire::Closing> closing_;
  std::set<std::string> agreed_;  ///< Those whose part is in that result.
  Excuses without_schedule_;
};

}  // namespace saddlenet
