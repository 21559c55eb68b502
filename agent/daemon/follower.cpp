#include "agent/daemon/follower.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <set>
#include <utility>

#include "agent/shared/common/horizon.hpp"
#include "agent/shared/result/text.hpp"

namespace saddlenet {
namespace {

void date(Result& result, const wire::Closing& closing) {
  stamp(result, closing.run(), 0);
  result.finished_at = closing.finished_at();
  result.cycle = closing.cycle();
}

}  // namespace

Follower::Follower(std::string name, Premises& premises, wire::Ledger stored)
    : name_(std::move(name)),
      premises_(premises),
      ledger_(std::move(stored)),
      commitments_(ledger_.members().empty() ? Commitments() : decode(ledger_.members(0))) {}

void Follower::complete(wire::Seed& seed) const {
  if (seed.attempt().cycle() <= 0) {
    return;
  }
  wire::AgentSetup& agent = *seed.mutable_agents(0);
  agent.set_keeps_contributions(!agent.reports_contributions());
  agent.set_reports_contributions(true);
  if (commitments_.latest() != 0 && (agent.has_held() || commitments_.is_unconfirmed())) {
    const PublicData public_data = decode_public_data(seed.public_data());
    std::vector<Schedule> schedules = commitments_.schedules();
    if (commitments_.confirmed() == 0 && !agent.held().contributions().empty()) {
      // The coordinator may know of one from before this ledger began.
      schedules.insert(schedules.begin(), {0, seed.attempt().cycle(), decode(agent.held().contributions())});
    }
    agent.clear_held();
    encode(Commitments(std::move(schedules), false)
               .envelope({public_data.couplings, seed.attempt().cycle(), seed.attempt().shift()}),
           *agent.mutable_held()->mutable_contributions());
  } else if (agent.held().contributions().empty()) {
    agent.clear_held();  // Nobody knows of a schedule.
  }
}

std::string Follower::take(Part part) {
  const Part& held = part_.emplace(std::move(part));
  if (!held.attempt) {
    const std::string json = result_json(held.result);
    premises_.publish(json, Publication::kResult);
    premises_.tell_program({.json = json, .outcome = std::make_shared<const Outcome>(held.outcome)});
  } else if (is_usable(held.result)) {
    try {
      premises_.stage(result_json(held.result));
      if (held.attempt->cycle() > 0) {
        record();
      }
    } catch (const std::runtime_error& error) {
      premises_.log(error.what(), true);
      return error.what();
    }
  }
  return "";
}

bool Follower::close(const wire::Closing& closing, double now) {
  closing_ = closing;
  quiet_seconds_ = 0;
  missed_cycles_ = 0;
  ledger_.set_cycle(closing.unrecorded() ? closing.cycle() : 0);
  std::optional<Part> part = std::exchange(part_, std::nullopt);
  bool went_well = true;
  try {
    if (!closing.after_attempts()) {
      close_single_run(closing, std::move(part));
    } else if (closing.agreed() && part && part->run == closing.run() && is_usable(part->result)) {
      date(part->result, closing);
      hand_over(*std::move(part));
    } else {
      go_without(failure_of(closing, part));
    }
  } catch (const std::exception& error) {
    premises_.log(error.what(), true);
    went_well = false;
  }
  start_next(now);
  return went_well;
}

void Follower::close_single_run(const wire::Closing& closing, std::optional<Part> part) {
  if (!part || part->run != closing.run()) {
    next_failure_ = {.is_failure = true, .json = result_json(failure_of(closing, {})), .for_program = false};
    return;
  }
  Result& result = part->result;
  if (closing.agreed() && result.search && result.residuals && !is_usable(result)) {
    // The search was cut short, and the coordinator has found that all hold the same plan.
    result.status = Status::kFeasible;
    result.message = closing.message();
    premises_.publish(result_json(result), Publication::kCorrection);
  }
  if (closing.agreed() && is_usable(result)) {
    next_result_ = {.json = result_json(result), .for_program = false};
    return;
  }
  // Only the coordinator knows all the names, and who else was heard.
  const bool knows_better = !closing.message().empty() && result.status == decode(closing.status()) &&
                            std::exchange(result.message, closing.message()) != closing.message();
  next_failure_ = {.is_failure = true,
                   .json = result_json(is_usable(result) ? failure_of(closing, {}) : result)};
  if (knows_better) {
    premises_.publish(result_json(result), Publication::kCorrection);
  }
}

// The ledger comes first: whatever might be followed must be in it after a crash.
void Follower::hand_over(Part part) {
  std::string json = result_json(part.result);
  latest_outcome_ = std::make_shared<const Outcome>(std::move(part.outcome));
  if (part.result.cycle > 0) {
    const Horizon horizon{part.couplings, part.result.cycle, closing_.shift()};
    commitments_.add({part.run, horizon.cycle, latest_outcome_->point.contributions}, horizon);
    exceeds_latest_ = commitments_.exceeds_latest(horizon);
    ledger_.set_result(json);
    ledger_.clear_variables();
    encode(latest_outcome_->point.variables, *ledger_.mutable_variables());
    record();
  }
  premises_.publish(json, Publication::kResult);
  if (next_result_) {
    premises_.log("it is still acting on an earlier result, so it skips one for a newer", true);
  }
  next_result_ = {.run = part.run, .json = std::move(json), .outcome = latest_outcome_};
  next_failure_.reset();
}

Result Follower::failure_of(const wire::Closing& closing, const std::optional<Part>& part) const {
  Result failure{
      .status = closing.agreed() ? Status::kFailed : decode(closing.status()),
      .message = closing.agreed() ? "this agent has lost its part of the result" : closing.message(),
      .method = "auto",
      .agents = {{.name = name_}}};
  date(failure, closing);
  if (part && part->attempt && part->attempt->cycle() == closing.cycle()) {
    failure.conflict = part->result.conflict;
  }
  return failure;
}

void Follower::go_without(Result failure) {
  premises_.log(
      fmt::format("no result{}: {}", failure.cycle > 0 ? fmt::format(" in cycle {}", failure.cycle) : "",
                  failure.message),
      false);
  const bool has_schedule = failure.cycle > 0 && commitments_.latest() != 0;
  if (has_schedule) {
    std::vector<NamedValues>& fallback = failure.fallback.emplace(decode(ledger_.variables()));
    shift_rows(fallback, rows_moved(commitments_.schedules().back().cycle, failure.cycle, closing_.shift()),
               NewRows::kZero);
    for (NamedValues& list : fallback) {
      list.labels.reset();
    }
  }
  const std::string json = result_json(failure);
  next_failure_ = {.is_failure = true,
                   .json = json,
                   .shift = closing_.shift(),
                   .memo = has_schedule ? ledger_.memo() : ""};
  // The room that it holds may be the very reason, and only a confirmation frees that.
  if (has_schedule && commitments_.is_unconfirmed() && !running_ && !next_result_) {
    record();
    premises_.publish(ledger_.result(), Publication::kResult);
    next_result_ = {.run = commitments_.latest(), .json = ledger_.result(), .outcome = latest_outcome_};
  }
  premises_.publish(json, Publication::kFailure);
}

void Follower::record() {
  ledger_.clear_members();
  encode(name_, commitments_, *ledger_.add_members());
  premises_.record(ledger_);
}

bool Follower::tend(double now, double unix_now) {
  // If this process was suspended, the silence was its own.
  constexpr double kLongestStep = 2;
  watch_coordinator(std::min(now - std::exchange(tended_at_, now), kLongestStep), unix_now);
  const std::optional<Premises::Deed> deed = running_ ? premises_.poll() : std::nullopt;
  if (deed) {
    finish(*deed);
  } else if (running_ && (next_result_ || next_failure_) && now - running_since_ > kLongestActionSeconds) {
    premises_.abort();
  }
  start_next(now);
  return deed.has_value();
}

void Follower::watch_coordinator(double seconds, double unix_now) {
  const double within = closing_.next_within_seconds();
  quiet_seconds_ += seconds;
  if (!(within > 0 && quiet_seconds_ > within)) {
    return;
  }
  // Cycles that follow each other without a pause have no times to keep.
  quiet_seconds_ = closing_.period_seconds() >= 1 ? within - closing_.period_seconds() : 0;
  Result failure{.status = Status::kFailed,
                 .message = "no word of this cycle has come from the coordinator",
                 .method = "auto",
                 .agents = {{.name = name_}},
                 .cycle = closing_.cycle() + ++missed_cycles_};
  stamp(failure, 0, unix_now);
  try {
    go_without(std::move(failure));
  } catch (const std::runtime_error& error) {
    premises_.log(error.what(), true);
  }
}

void Follower::finish(const Premises::Deed& deed) {
  const std::uint64_t run = running_ && !running_->is_failure ? running_->run : 0;
  running_.reset();
  if (run == 0 || commitments_.latest() == 0) {
    return;
  }
  if (!deed.memo.empty()) {
    ledger_.set_memo(deed.memo);
  }
  if (deed.succeeded && commitments_.confirm(run)) {
    exceeds_latest_ = exceeds_latest_ && commitments_.is_unconfirmed();
  }
  try {
    record();
  } catch (const std::runtime_error& error) {
    premises_.log(error.what(), true);  // After a restart it would only hold more room than it needs.
  }
}

void Follower::start_next(double now) {
  while (!running_ && (next_result_ || next_failure_)) {
    const Action action = *std::exchange(next_result_ ? next_result_ : next_failure_, std::nullopt);
    running_ = action;
    running_since_ = now;
    try {
      premises_.start(action);
      if (const std::optional<Premises::Deed> deed = premises_.poll()) {
        finish(*deed);
      }
    } catch (const std::exception& error) {
      premises_.log(error.what(), true);
      finish({});
    }
  }
}

void Follower::describe(double now, wire::Report::Following& following) const {
  following.set_latest(commitments_.latest());
  following.set_confirmed(commitments_.confirmed());
  following.set_acting(next_result_ || (running_ && !running_->is_failure));
  following.set_acting_seconds(running_ ? now - running_since_ : 0);
  following.set_exceeds_latest(exceeds_latest_);
  following.set_unrecorded_cycle(ledger_.cycle());
  std::set<std::string> couplings;
  for (const Schedule& schedule : commitments_.schedules()) {
    for (const NamedValues& rows : schedule.contributions) {
      if (!is_all_zero(rows.values)) {
        couplings.insert(rows.name);
      }
    }
  }
  following.mutable_couplings()->Add(couplings.begin(), couplings.end());
}

}  // namespace saddlenet
