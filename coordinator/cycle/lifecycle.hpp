// The coordinator's whole life, as one state machine with no sockets, clocks or disks. A single run is one
// cycle.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "coordinator/cycle/attempt.hpp"
#include "coordinator/cycle/confirmations.hpp"

namespace saddlenet {

/// What a coordinator starts from.
struct Outset {
  Problem problem;
  Plan plan;  ///< For all of its agents.
  Memory memory;
  Ledger ledger;
  std::int64_t last_cycle = 0;  ///< Of those that are stored.
  TrustedKeys keys;
};

class Lifecycle {
 public:
  /// In the order of a cycle.
  enum class State : std::uint8_t {
    kGathering,    ///< Before the first cycle, the members have time to arrive.
    kReading,      ///< A standing network's problem is being read again.
    kCallingRoll,  ///< Only among daemons that joined, and may be left out.
    kSolving,      ///< One attempt,
    kDismissing,   ///< whose launched processes then end. If the members must regroup, another follows.
    kRecording,    ///< The ledger is being stored,
    kStoring,      ///< and then the result. Only after both are the members told.
    kConfirming,   ///< They act on it.
    kResting,      ///< Until the next cycle is due, or a member turns out to need its room back.
    kLeaving,      ///< The agents let go of the last run.
    kDone,
  };

  Lifecycle(LifecycleSettings settings, Outset outset, CycleObserver& observer, Now now);

  /// The first event must be a Tick.
  Effects step(Event event, Now now);

  [[nodiscard]] State state() const { return state_; }
  /// When it wants a Tick, unless another event comes first.
  [[nodiscard]] double wake_at() const;
  [[nodiscard]] bool was_stopped() const { return stopping_; }
  /// Whether members may be left out.
  [[nodiscard]] bool regroups() const { return regroups_; }

 private:
  // events.cpp: what each event changes.
  void take(const event::Tick& tick);
  void take(const event::Heard& heard);
  void take(const event::Undelivered& order);
  void take(const event::Interrupted& signal);
  void take(const event::Exited& exit);
  void take(event::ProblemRead& reading);
  void take(event::Solved& solved);
  void take(const event::Recorded& record);
  void take(const event::Stored& storing);
  void hear(const wire::Report& report, const Caller& caller);
  void remind();

  // lifecycle.cpp: from state to state.
  void enter(State state);
  /// Returns whether the state has changed.
  bool advance(bool is_tick);
  void rest();
  void begin_cycle(std::int64_t number, double due);
  void number_past_unrecorded();
  void call_roll();
  void open_cycle();
  [[nodiscard]] std::optional<Roster::HeldRun> find_held_run(const Excuses& excuses);
  void begin_attempt(std::optional<Roster::HeldRun> held = {});
  [[nodiscard]] Attempt::Lineup line_up(const Problem& part, std::vector<std::string> workers) const;
  void seat_members(const Problem& part, const std::vector<std::string>& workers);
  void end_attempt();
  void judge(RunReport report);
  void conclude(Result result, std::uint64_t run = 0);
  void store();
  void close(bool is_durable);
  /// Whether that agent has a daemon of its own, which acts on results.
  [[nodiscard]] bool acts(const std::string& name) const;
  [[nodiscard]] bool is_last_cycle() const { return !settings_.standing || cycles_held_ == settings_.cycles; }

  LifecycleSettings settings_;
  CycleObserver& observer_;
  Outbox outbox_;
  Now now_;
  Problem problem_;  ///< As last read, until a cycle takes it.
  Plan plan_;
  Memory memory_;
  Ledger ledger_;
  bool regroups_;
  std::optional<Roster> roster_;

  State state_ = State::kGathering;
  double entered_at_;
  double ticked_at_;
  double reminded_at_;
  std::uint64_t dropped_noticed_ = 0;
  std::vector<std::pair<wire::Report, Caller>>
      contested_;  ///< Until a probe shows whether their rivals live.
  bool stopping_ = false;

  std::int64_t cycles_held_ = 0;
  bool has_called_roll_ = false;
  double next_due_ = 0;
  double began_at_ = 0;
  double deadline_seconds_ = kTiming.default_deadline;
  CycleTerms terms_;
  std::optional<Cycle> cycle_;
  std::optional<Attempt> attempt_;
  std::optional<RunReport> report_;  ///< Of an attempt that has ended.
  std::shared_ptr<Result> result_;
  Confirmations confirmations_;
  std::optional<Ledger> unsent_;  ///< As the ledger was, while its next state may fail to be stored.
};

}  // namespace saddlenet
