#include "coordinator/cycle/lifecycle.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "coordinator/cycle/seeds.hpp"

namespace saddlenet {
namespace {

/// For hosts that have only the problem's models.
Excuses excuse_private_agents(const Problem& whole) {
  Excuses excuses;
  for (const AgentEntry& agent : whole.agents) {
    if (!agent.source) {
      excuses[agent.name] = {Excuse::Cause::kAway,
                             "it is private, so it can only join `saddlenet coordinate`"};
    }
  }
  return excuses;
}

}  // namespace

Lifecycle::Lifecycle(LifecycleSettings settings, Outset outset, CycleObserver& observer, Now now)
    : settings_(std::move(settings)),
      observer_(observer),
      outbox_(settings_),
      now_(now),
      problem_(std::move(outset.problem)),
      plan_(std::move(outset.plan)),
      memory_(std::move(outset.memory)),
      ledger_(std::move(outset.ledger)),
      regroups_(settings_.standing || problem_.has_optional_agents()),
      entered_at_(now.seconds),
      ticked_at_(now.seconds),
      reminded_at_(now.seconds),
      terms_{.cycle = std::max(outset.last_cycle, ledger_.last_cycle())} {
  if (regroups_ && settings_.hosting == Hosting::kJoined) {
    Roster& roster = roster_.emplace(settings_, outbox_, observer_, now.seconds);
    roster.trust(std::move(outset.keys));
    roster.add_newcomers(problem_, ledger_.names_with_room(horizon_of(problem_, terms_.cycle + 1)),
                         now.seconds);
    if (settings_.workers.count > 0 && problem_.members.open && settings_.workers.names.empty()) {
      observer_.on_notice(
          "warning: any member could join as a worker, and be sent others' models; give --worker-names");
    }
  }
}

double Lifecycle::wake_at() const {
  const double next_tick = ticked_at_ + kTiming.tick;
  const bool is_idle = state_ == State::kResting || state_ == State::kConfirming;
  return is_idle && next_due_ > now_.seconds ? std::min(next_tick, next_due_) : next_tick;
}

void Lifecycle::enter(State state) {
  state_ = state;
  entered_at_ = now_.seconds;
}

bool Lifecycle::advance(bool is_tick) {
  const double now = now_.seconds;
  const State before = state_;
  switch (state_) {
    case State::kGathering:
      if (stopping_ && settings_.standing) {
        enter(State::kLeaving);
      } else if (stopping_ || !roster_ || roster_->has_gathered(problem_, entered_at_, now)) {
        // A single run's time limit includes the wait.
        const double due = settings_.standing ? now : entered_at_;
        next_due_ = due + settings_.period_seconds;
        begin_cycle(settings_.standing ? terms_.cycle + 1 : 0, due);
      }
      break;
    case State::kCallingRoll:
      // One that has long been silent has had its chance.
      if (stopping_ || now >= std::min(entered_at_ + terms_.liveness_seconds, terms_.deadline) ||
          (roster_ &&
           roster_->has_answers(problem_, entered_at_ - std::max(terms_.liveness_seconds, kTiming.alive)))) {
        open_cycle();
      }
      break;
    case State::kSolving:
      if (attempt_ && attempt_->has_ended(now)) {
        end_attempt();
      }
      break;
    case State::kDismissing:
      if (attempt_ && attempt_->is_released() && (regroups_ || !settings_.resumable)) {
        attempt_.reset();
        outbox_.effects.dismiss = outbox_.effects.tick = true;
      } else if (is_tick && report_ && (!attempt_ || attempt_->is_released())) {
        // Not sooner, so that the last report and the processes have freed their memory for the result.
        judge(*std::exchange(report_, std::nullopt));
        return true;
      }
      break;
    case State::kConfirming:
    case State::kResting:
      rest();
      break;
    case State::kLeaving:
      if (now >= entered_at_ + kTiming.farewell ||
          (attempt_ ? attempt_->is_released() : !roster_ || !roster_->any_holds_run(now))) {
        enter(State::kDone);
      }
      break;
    case State::kReading:
    case State::kRecording:
    case State::kStoring:
    case State::kDone:
      break;
  }
  return state_ != before;
}

// A member that has only just been sent its schedule would have to hold room in a cycle that began now.
void Lifecycle::rest() {
  const double now = now_.seconds;
  const double liveness = terms_.liveness_seconds;
  const auto awaits = [&](double seconds) {
    return roster_ && confirmations_.any_pending(*roster_, seconds, now);
  };
  const bool may_begin = !awaits(std::min(kTiming.confirmation, liveness));
  const std::string* overdrawn =
      roster_ && may_begin ? confirmations_.overdrawn(*roster_, liveness, now) : nullptr;
  if (stopping_) {
    enter(may_begin ? State::kLeaving : state_);
  } else if (may_begin && !is_last_cycle() && now >= next_due_) {
    const double due = next_due_;
    next_due_ = due + settings_.period_seconds;
    begin_cycle(terms_.cycle + 1, due);
  } else if (overdrawn != nullptr) {
    observer_.on_remark(
        fmt::format("agent {} has not confirmed cycle {}; solving again to give it its room back", *overdrawn,
                    terms_.cycle));
    // The horizon moves with the cycle's number, and must not move before its time.
    const bool keeps_number = is_last_cycle() || problem_.shift != 0;
    begin_cycle(terms_.cycle + (keeps_number ? 0 : 1), now);
  } else if (!awaits(liveness)) {
    state_ = is_last_cycle() ? State::kLeaving : State::kResting;
    entered_at_ = now;
  }
}

void Lifecycle::begin_cycle(std::int64_t number, double due) {
  if (number == 0 || number != terms_.cycle) {
    ++cycles_held_;
    terms_.due_unix_seconds = now_.unix_seconds - (now_.seconds - due);
  }
  terms_.cycle = number;
  began_at_ = settings_.standing ? now_.seconds : due;
  confirmations_ = {};
  if (settings_.standing) {
    number_past_unrecorded();
    outbox_.effects.read_problem = true;
    enter(State::kReading);
  } else {
    call_roll();
  }
}

// An earlier coordinator may have held cycles that it could not store.
void Lifecycle::number_past_unrecorded() {
  if (roster_ && !has_called_roll_) {
    terms_.cycle = std::max(terms_.cycle, roster_->unrecorded_cycle() + 1);
  }
  observer_.on_cycle_began(terms_.cycle);
}

void Lifecycle::call_roll() {
  const double period = settings_.period_seconds;
  deadline_seconds_ = problem_.solver.time_limit_seconds.value_or(!settings_.standing ? HUGE_VAL
                                                                  : period >= kTiming.shortest_deadline
                                                                      ? period
                                                                      : kTiming.default_deadline);
  terms_.deadline = began_at_ + deadline_seconds_;
  terms_.liveness_seconds =
      std::min(settings_.peer_timeout_seconds,
               std::max(kTiming.liveness_share * deadline_seconds_, kTiming.shortest_liveness));
  if (roster_) {
    roster_->add_newcomers(problem_, ledger_.names_with_room(horizon_of(problem_, terms_.cycle)),
                           now_.seconds);
    roster_->call_roll();
    enter(State::kCallingRoll);
  } else {
    open_cycle();
  }
}

void Lifecycle::open_cycle() {
  if (settings_.standing) {
    number_past_unrecorded();
  }
  Excuses excuses = regroups_ && !roster_ ? excuse_private_agents(problem_) : Excuses();
  if (roster_) {
    const Horizon horizon = horizon_of(problem_, terms_.cycle);
    roster_->add_newcomers(problem_, ledger_.names_with_room(horizon), now_.seconds);
    excuses = roster_->enrol(problem_, terms_);
    for (AgentEntry& agent : problem_.agents) {
      if (settings_.standing && !excuses.contains(agent.name) && acts(agent.name)) {
        ledger_.brief(agent, roster_->find(agent.name)->report.following(), horizon);
      }
    }
  }
  Problem remains{.solver = problem_.solver, .shift = problem_.shift};
  cycle_
      .emplace(std::exchange(problem_, std::move(remains)), regroups_ ? std::optional(terms_) : std::nullopt,
               std::move(plan_), memory_, ledger_, observer_)
      .excuse(excuses);
  begin_attempt(std::exchange(has_called_roll_, true) ? std::nullopt : find_held_run(excuses));
}

bool Lifecycle::acts(const std::string& name) const {
  const Roster::Presence* presence = roster_ ? roster_->find(name) : nullptr;
  return presence != nullptr && presence->refusal.empty() && !presence->report.worker();
}

std::optional<Roster::HeldRun> Lifecycle::find_held_run(const Excuses& excuses) {
  std::optional<Roster::HeldRun> held =
      roster_ ? roster_->find_held_run(terms_.cycle, excuses) : std::nullopt;
  if (!held || !cycle_) {
    return std::nullopt;
  }
  try {
    Cycle trial = *cycle_;
    trial.excuse(held->latecomers);
    if (line_up(trial.plan_attempt(now_.seconds), held->workers).digest == held->digest) {
      cycle_->excuse(held->latecomers);
      return held;
    }
  } catch (const std::runtime_error&) {  // It cannot be the same, then.
  }
  observer_.on_remark(
      "the agents hold a solve of this cycle, but its problem has changed; starting a new one");
  return std::nullopt;
}

Attempt::Lineup Lifecycle::line_up(const Problem& part, std::vector<std::string> workers) const {
  const int agents = part.network.agent_count;
  Attempt::Lineup lineup{.placement = settings_.hosting == Hosting::kLaunched
                                          ? place_agents(part.network, settings_.process_count(agents))
                                          : place_on_workers(part, roster_ ? static_cast<int>(workers.size())
                                                                           : settings_.workers.count),
                         .terms = regroups_ ? std::optional(terms_) : std::nullopt};
  if (roster_) {
    workers.resize(lineup.placement.workers);
    lineup.workers = std::move(workers);
    lineup.digest = settings_.standing ? digest_of_attempt(part, lineup.placement, lineup.workers) : 0;
  }
  return lineup;
}

void Lifecycle::begin_attempt(std::optional<Roster::HeldRun> held) {
  Cycle& cycle = *cycle_;
  if (stopping_ && regroups_) {
    conclude(cycle.fail(Status::kInterrupted, "interrupted by a signal"));
    return;
  }
  try {
    if (roster_) {
      cycle.excuse(roster_->unhosted(cycle.whole()));
    }
    Problem& part = cycle.plan_attempt(now_.seconds);
    if (regroups_) {
      observer_.on_attempt(part, cycle.options());
    }
    enter(State::kSolving);
    if (settings_.hosting == Hosting::kInProcess) {
      outbox_.effects.solve = &part;
      outbox_.effects.plan = cycle.take_plan();
      return;
    }
    Attempt::Lineup lineup = line_up(part, held      ? held->workers
                                           : roster_ ? roster_->pool()
                                                     : std::vector<std::string>());
    lineup.held_run = held ? held->run : 0;
    const std::vector<std::string> workers = lineup.workers;
    attempt_.emplace(part, cycle.take_plan(), std::move(lineup), settings_, outbox_, observer_, now_.seconds);
    if (settings_.hosting == Hosting::kLaunched) {
      outbox_.effects.solve = &part;
      outbox_.effects.placement = &attempt_->placement();
    } else if (roster_) {
      seat_members(part, workers);
    }
  } catch (const std::runtime_error& error) {
    if (!regroups_) {
      throw;
    }
    attempt_.reset();
    conclude(cycle.fail(Status::kFailed, error.what()));
  }
}

// What they said at the roll call is all that the attempt needs to begin.
void Lifecycle::seat_members(const Problem& part, const std::vector<std::string>& workers) {
  RunReport refused{.cut_short = Status::kFailed, .message = "an agent was refused"};
  const auto is_admitted = [&](const std::string& name) {
    const Roster::Presence& presence = *roster_->find(name);
    return attempt_->hear(presence.report, presence.caller);
  };
  for (int place = 0; place < std::ssize(part.agents); ++place) {
    if (!roster_->is_hosted(part.agents[place]) && !is_admitted(part.agents[place].name)) {
      refused.lost[place] = {Excuse::Cause::kRefused, "it was refused"};
    }
  }
  for (const std::string& name : workers) {
    if (!is_admitted(name)) {
      refused.lost_workers[name] = "it was refused";
    }
  }
  if (!refused.lost.empty() || !refused.lost_workers.empty()) {
    event::Solved solved{std::move(refused)};
    take(solved);
  }
}

void Lifecycle::end_attempt() {
  report_ = attempt_->take_report();
  // A single run's processes keep their checkpoints until its result is stored.
  if (regroups_ && !roster_) {
    attempt_->release(std::nullopt);
  }
  enter(State::kDismissing);
  outbox_.effects.tick = true;
}

void Lifecycle::judge(RunReport report) {
  for (const auto& entry : report.lost_workers) {
    if (roster_) {
      roster_->drop_worker(entry.first);
    }
  }
  const std::uint64_t run = report.run;
  if (std::optional<Result> result = cycle_->judge_attempt(std::move(report))) {
    conclude(*std::move(result), run);
  } else {
    begin_attempt();
  }
}

void Lifecycle::conclude(Result result, std::uint64_t run) {
  stamp(result, run != 0 ? run : outbox_.new_id(), now_.unix_seconds);
  result_ = std::make_shared<Result>(std::move(result));
  if (!settings_.standing || !is_usable(*result_)) {
    store();
    return;
  }
  Ledger before = ledger_;
  if (!ledger_.note_agreed(*result_, cycle_->whole(), cycle_->without_schedule(),
                           [this](const std::string& name) { return acts(name); })) {
    store();
    return;
  }
  unsent_ = std::move(before);
  outbox_.effects.ledger = ledger_.take_change();
  outbox_.effects.awaits_record = true;
  enter(State::kRecording);
}

void Lifecycle::store() {
  outbox_.effects.store = result_;
  enter(State::kStoring);
}

void Lifecycle::close(bool is_durable) {
  const std::shared_ptr<const Result> result = std::exchange(result_, nullptr);
  const double now = now_.seconds;
  wire::Closing closing = closing_of(*result);
  next_due_ = std::max(next_due_, now);
  if (settings_.standing) {
    closing.set_unrecorded(!is_durable);
    closing.set_shift(problem_.shift);
    observer_.on_cycle_ended(result, now - began_at_);
  }
  if (!is_last_cycle()) {
    closing.set_period_seconds(settings_.period_seconds);
    closing.set_next_within_seconds(next_due_ - now + deadline_seconds_ + kTiming.gathering);
  }
  if (roster_) {
    roster_->close(std::move(closing), *result, cycle_->without_schedule());
  } else if (attempt_) {
    attempt_->release(std::move(closing));
  }
  if (roster_ && settings_.standing && is_usable(*result)) {
    confirmations_ = {*result, ledger_, horizon_of(cycle_->whole(), terms_.cycle), now};
  }
  enter(settings_.standing ? State::kConfirming : State::kLeaving);
}

}  // namespace saddlenet
