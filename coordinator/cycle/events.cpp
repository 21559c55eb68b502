// The part of Lifecycle that takes in events.
#include <fmt/core.h>

#include <utility>

#include "agent/shared/result/text.hpp"
#include "coordinator/cycle/lifecycle.hpp"

namespace saddlenet {

Effects Lifecycle::step(Event event, Now now) {
  now_ = now;
  std::visit([this](auto& kind) { take(kind); }, event);
  for (bool is_tick = std::holds_alternative<event::Tick>(event); advance(is_tick);) {
    is_tick = false;
  }
  // Confirmations come in a burst, and one write serves for all.
  if (state_ != State::kConfirming && !outbox_.effects.ledger) {
    outbox_.effects.ledger = ledger_.take_change();
  }
  return std::exchange(outbox_.effects, {});
}

void Lifecycle::take(const event::Tick& tick) {
  for (const auto& [report, caller] : std::exchange(contested_, {})) {
    hear(report, caller);
  }
  if (now_.seconds < ticked_at_ + kTiming.tick) {
    return;
  }
  ticked_at_ = now_.seconds;
  if (attempt_) {
    attempt_->tick(now_.seconds);
  }
  if (roster_ && state_ == State::kGathering) {
    remind();
  } else if (roster_ && state_ == State::kCallingRoll) {
    roster_->probe_laggards();
  } else if (roster_ && state_ == State::kConfirming) {
    confirmations_.probe(*roster_, outbox_);
  }
  // At each doubling, so that a flood of bad messages is no flood of notices.
  if (const std::uint64_t dropped = outbox_.dropped + tick.dropped; dropped > 2 * dropped_noticed_) {
    dropped_noticed_ = dropped;
    observer_.on_notice(fmt::format("the coordinator has dropped {}",
                                    counted(static_cast<std::int64_t>(dropped), "malformed message")));
  }
}

void Lifecycle::remind() {
  if (roster_ && now_.seconds > reminded_at_ + kTiming.reminder && !roster_->has_its_workers(problem_)) {
    reminded_at_ = now_.seconds;
    observer_.on_remark(fmt::format("still waiting for workers: {} of {} are here",
                                    roster_->workers_present().size(), settings_.workers.count));
  }
}

void Lifecycle::take(const event::Heard& heard) {
  const wire::Report& report = *heard.report;
  const std::string* rival = roster_    ? roster_->rival_of(report)
                             : attempt_ ? attempt_->rival_of(report)
                                        : nullptr;
  if (rival == nullptr && contested_.empty()) {
    hear(report, heard.caller);
    return;
  }
  if (rival != nullptr) {
    outbox_.probe(*rival);
  }
  contested_.emplace_back(report, heard.caller);
  outbox_.effects.tick = true;
}

void Lifecycle::hear(const wire::Report& report, const Caller& caller) {
  const bool taking_part = attempt_ && (!roster_ || attempt_->expects(report.name()));
  if (taking_part && attempt_ && !attempt_->hear(report, caller)) {
    return;
  }
  if (roster_ && roster_->hear(report, caller, taking_part, now_.seconds)) {
    ledger_.note_report(report.name(), report.following());
    confirmations_.note_report(report.name(), report.following());
  }
}

void Lifecycle::take(const event::Undelivered& order) {
  if (roster_) {
    roster_->note(order);
  }
  if (attempt_) {
    attempt_->note(order);
  }
}

void Lifecycle::take(const event::Interrupted& /*signal*/) {
  stopping_ = true;
  if (attempt_ && state_ == State::kSolving) {
    attempt_->interrupt();
  }
}

void Lifecycle::take(const event::Exited& exit) {
  if (attempt_) {
    attempt_->note(exit);
  }
}

void Lifecycle::take(event::ProblemRead& reading) {
  if (roster_) {
    roster_->trust(std::move(reading.keys));
  }
  if (reading.problem) {
    problem_ = *std::move(reading.problem);
    call_roll();
    return;
  }
  Cycle& empty = cycle_.emplace(Problem{.solver = problem_.solver, .shift = problem_.shift}, terms_, Plan(),
                                memory_, ledger_, observer_);
  conclude(empty.fail(Status::kFailed, std::move(reading.fault)));
}

void Lifecycle::take(event::Solved& solved) {
  report_ = std::move(solved.report);
  attempt_.reset();
  enter(State::kDismissing);
  outbox_.effects.tick = true;
}

void Lifecycle::take(const event::Recorded& record) {
  // A successor would keep too little room for a member that had acted on this result and then gone away.
  if (!record.fault.empty() && unsent_ && cycle_) {
    ledger_ = *std::move(unsent_);
    const std::uint64_t run = run_of(*result_);
    *result_ = cycle_->fail(Status::kFailed, "no schedule is sent that cannot be recorded: " + record.fault);
    stamp(*result_, run, now_.unix_seconds);
  }
  unsent_.reset();
  store();
}

void Lifecycle::take(const event::Stored& storing) { close(storing.is_durable); }

}  // namespace saddlenet
