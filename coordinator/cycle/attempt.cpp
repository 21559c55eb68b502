#include "coordinator/cycle/attempt.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "agent/shared/io/heap.hpp"
#include "agent/shared/io/revisions.hpp"
#include "agent/shared/result/text.hpp"
#include "coordinator/cycle/seeds.hpp"
#include "coordinator/seeding/seeding.hpp"

namespace saddlenet {

Attempt::Attempt(Problem& problem, Plan plan, Lineup lineup, const LifecycleSettings& settings,
                 Outbox& outbox, RunObserver& observer, double now)
    : problem_(problem),
      plan_(std::move(plan)),
      placement_(std::move(lineup.placement)),
      terms_(lineup.terms),
      settings_(settings),
      outbox_(outbox),
      observer_(observer),
      collector_(placement_, observer),
      members_(placement_.agents.size()),
      may_adopt_(settings.resumable && (!terms_ || is_launched())),
      fingerprint_(may_adopt_ ? fingerprint_of(problem_, placement_) : 0),
      digest_(lineup.digest),
      held_run_(lineup.held_run),
      required_features_(required_features(problem_.solver)),
      ticked_at_(now) {
  auto known_worker = lineup.workers.begin();
  for (int process = 0; process < placement_.size(); ++process) {
    Member& member = members_[process];
    member.is_worker = placement_.is_worker(process);
    if (!member.is_worker) {
      member.name = problem_.agents[placement_.agents[process].front()].name;
    } else {
      member.name = known_worker == lineup.workers.end() ? "" : *known_worker++;
      for (const int agent : placement_.agents[process]) {
        hosted_names_.insert(problem_.agents[agent].name);
      }
      observer_.on_worker(fmt::format("#{}", placement_.workers - (placement_.size() - 1 - process)),
                          placement_.agents[process]);
    }
    if (!member.name.empty()) {
      process_named_.emplace(member.name, process);
    }
  }
  if (held_run_ != 0) {
    adopt(held_run_);
  }
}

bool Attempt::has_ended(double now) const {
  if (!ending_) {
    return collected_ == members_.size();
  }
  const double liveness = terms_ ? terms_->liveness_seconds : HUGE_VAL;
  const double alive_seconds = std::min(kTiming.alive, liveness);
  const double grace_seconds = hurried_                           ? 2 * kTiming.tick
                               : terms_ && now > terms_->deadline ? kTiming.tick
                                                                  : std::min(kTiming.last_point, liveness);
  return run_ == 0 || abandoned_ || seconds_since_ending_ > grace_seconds ||
         std::ranges::all_of(members_, [&](const Member& member) {
           // The point of one that is left out is of no use to the rest.
           return member.collected || member.gone || member.silent_seconds > alive_seconds ||
                  (terms_ && member.fault && !member.is_worker);
         });
}

RunReport Attempt::take_report() {
  is_over_ = true;
  RunReport report = std::move(collector_.report());
  report.run = run_;
  if (ending_) {
    report.cut_short = decode(ending_->status());
    report.message = ending_->message();
    find_blame(report);
    // The others know only that an agent stayed away; it may have told us why.
    const auto unable =
        std::ranges::find_if(members_, [](const Member& member) { return !member.complaint.empty(); });
    report.message += unable == members_.end() ? "" : "; " + unable->complaint;
  }
  return report;
}

void Attempt::release(std::optional<wire::Closing> closing) {
  // Our own children need releasing only if they have checkpoints to delete. Other agents that only waited
  // for a run go on waiting, unless the fault would stop the next one too.
  if (is_launched() ? settings_.resumable && !abandoned_
                    : run_ != 0 || (ending_ && ending_->status() == wire::STATUS_FAILED)) {
    closing_ = std::move(closing);
    enter(State::kReleasing);
  }
}

bool Attempt::is_released() const {
  return state_ != State::kReleasing || seconds_in_state_ >= kTiming.farewell ||
         std::ranges::all_of(members_, [&](const Member& member) {
           const bool out_of_reach = member.gone || !member.joined || member.silent_seconds > kTiming.alive;
           return out_of_reach || (member.released && !is_launched());
         });
}

void Attempt::absorb(int process, const wire::Report& report) {
  Member& member = members_[process];
  const bool of_this_problem = report.run() != 0 && (report.run() == held_run_ ||
                                                     (report.fingerprint() == fingerprint_ &&
                                                      (!member.is_worker || report.process() == process) &&
                                                      !report.own_model().changed()));
  if (state_ == State::kJoining && may_adopt_ && joined_ == 1 && !ending_ && of_this_problem) {
    adopt(report.run());
  } else if (adopting_ && !(of_this_problem && report.run() == run_) && state_ == State::kRunning) {
    observer_.on_remark(fmt::format(
        "{} {}; starting a new one", member.title(),
        report.run() == run_ ? "has changed its model since that run began" : "does not hold that run"));
    gather_afresh();
    return;
  }
  adopting_ = adopting_ && joined_ < members_.size();
  const bool ours = run_ != 0 && report.run() == run_;
  member.stage = ours && wire::Stage_IsValid(report.stage()) ? report.stage() : wire::STAGE_IDLE;
  if (is_over_) {
    member.released = !ours && (member.sent & 1U << wire::Order::kRelease) != 0;
    return;
  }
  if (ours || state_ != State::kRunning) {
    member.silent_seconds = 0;
  }
  // Where there is a roll call, that has seen to it.
  if (state_ == State::kJoining && !member.is_worker && !terms_) {
    AgentEntry& entry = problem_.agents[placement_.agents[process].front()];
    if (const std::string why = accept_own_model(report, *problem_.public_data, entry); !why.empty()) {
      cut_short(Status::kFailed, fmt::format("{} {}", member.title(), why));
    }
  }
  if (!ours) {
    return;
  }
  try {
    if (const wire::Progress& progress = report.progress(); report.has_progress()) {
      collector_.take(process, progress);
      member.run_seconds = progress.solve_seconds() + progress.wait_seconds();
      member.suspended_seconds = progress.suspended_seconds();
      member.busy_seconds = progress.solve_seconds() + progress.suspended_seconds();
      member.outsized = progress.outsized();
    }
  } catch (const MalformedMessage&) {
    ++outbox_.dropped;
  }
  if (is_valid(report.ending())) {
    absorb_ending(process, report.ending());
  }
  if (report.has_results() && !std::exchange(member.collected, true)) {
    absorb_results(process, report.results());
  }
}

void Attempt::absorb_ending(int process, const wire::Ending& ending) {
  Member& member = members_[process];
  const std::vector<int>& hosted = placement_.agents[process];
  // An agent's word counts only against itself.
  const auto culprit = std::ranges::find(
      hosted, ending.culprit(), [&](int agent) -> const std::string& { return problem_.agents[agent].name; });
  if (culprit != hosted.end() || ending.culprit() == member.name) {
    member.fault = {ending.departure() ? Excuse::Cause::kAway : Excuse::Cause::kModel, ending.message()};
    member.faulty_agent = member.is_worker && culprit != hosted.end() ? *culprit : -1;
  }
  if (!ending_) {
    ending_ = make_ending(decode(ending.status()), ending.message());
    ending_->set_silence(ending.silence());
    instruct_all();
  }
}

void Attempt::absorb_results(int process, const wire::Results& results) {
  Member& member = members_[process];
  ++collected_;
  member.sent |= 1U << wire::Order::kCollect;
  member.unheard.assign(results.unheard().begin(), results.unheard().end());
  try {
    require_well_formed(ending_ || results.outcomes_size() == std::ssize(placement_.agents[process]),
                        "too few outcomes");
    collector_.take(process, results);
  } catch (const MalformedMessage& error) {
    member.fault = {Excuse::Cause::kRefused, "it sent a malformed result"};
    cut_short(Status::kFailed, fmt::format("{} sent a malformed result ({})", member.title(), error.what()));
  }
}

void Attempt::adopt(std::uint64_t run) {
  run_ = run;
  adopting_ = true;
  observer_.on_remark("the agents hold a run of this problem; reattaching to it");
  enter(State::kRunning);
}

// A run can be resumed only if every process holds it. Otherwise it is a leftover, or broken beyond repair.
void Attempt::gather_afresh() {
  may_adopt_ = adopting_ = false;
  run_ = 0;
  collected_ = 0;
  collector_.forget();
  ending_.reset();
  seconds_since_ending_ = 0;
  for (Member& member : members_) {
    // Only a report made while gathering says which couplings a private agent has.
    member.forget();
  }
  joined_ = 0;
  enter(State::kJoining);
  if (stop_reason_) {
    request_stop(*stop_reason_);
  }
}

void Attempt::move_on() {
  if (ending_ || is_over_) {
    return;
  }
  if (state_ == State::kJoining && joined_ == members_.size()) {
    try {
      if (std::optional<double>& limit = problem_.solver.time_limit_seconds; limit && !is_launched()) {
        *limit = std::max(*limit - std::exchange(seconds_joining_, 0), std::min(*limit, kTiming.tick));
      }
      // Without a roll call, private agents have only now told what the plan goes by.
      if (!terms_ && !std::ranges::all_of(problem_.agents,
                                          [](const AgentEntry& agent) { return agent.source != nullptr; })) {
        plan_ = plan_run(problem_);
        observer_.on_replanned(problem_, plan_.options);
      }
      plan_.options.time_limit_seconds = problem_.solver.time_limit_seconds;
      setups_ = seed_agents(problem_, std::move(plan_));
      keeps_flows_ = std::ranges::any_of(problem_.agents, &AgentEntry::withholds_contributions);
      run_ = outbox_.new_id();
      enter(State::kSeeding);
    } catch (const std::runtime_error& error) {
      cut_short(Status::kFailed, error.what());
    }
  } else if (state_ == State::kSeeding && std::ranges::all_of(members_, [](const Member& member) {
               return member.stage >= wire::STAGE_READY;
             })) {
    enter(State::kRunning);
    setups_ = std::vector<AgentSetup>();
  }
}

void Attempt::enter(State state) {
  state_ = state;
  seconds_in_state_ = 0;
  instruct_all();
  if (state == State::kRunning) {
    observer_.on_started();
    trim_heap();  // Reading and seeding leave half of it free.
  }
}

void Attempt::interrupt() {
  if (stop_reason_ == Status::kInterrupted || ending_) {
    hurried_ = true;
    cut_short(Status::kInterrupted, "interrupted twice, so each agent gave its own latest point");
  } else {
    request_stop(Status::kInterrupted);
  }
}

void Attempt::request_stop(Status reason) {
  if (state_ < State::kRunning) {
    const std::string missing = missing_names();
    cut_short(reason, "interrupted before the first round" +
                          (missing.empty() ? "" : ", while waiting for " + missing));
  }
  stop_reason_ = reason;
  instruct_all();
}

void Attempt::cut_short(Status status, const std::string& message) {
  if (!ending_ && !is_over_) {
    ending_ = make_ending(status, message);
    instruct_all();
  }
}

void Attempt::note(const event::Exited& exit) {
  const auto& [process, how] = exit;
  Member& member = members_[process];
  member.gone = true;
  if (!member.collected) {
    member.fault = {Excuse::Cause::kAway, "its process " + how};
    const auto others = std::ssize(placement_.agents[process]) - 1;
    cut_short(Status::kFailed,
              fmt::format("agent {} died: its process{} {}", member.name,
                          others == 0 ? "" : fmt::format(", shared with {},", counted(others, "other agent")),
                          how));
  }
}

void Attempt::tick(double now) {
  const double seconds = std::min(now - std::exchange(ticked_at_, now), 2 * kTiming.tick);
  seconds_in_state_ += seconds;
  seconds_since_reminder_ += seconds;
  seconds_since_stop_ += stop_reason_ ? seconds : 0;
  seconds_since_ending_ += ending_ ? seconds : 0;
  for (Member& member : members_) {
    member.silent_seconds += seconds;
  }
  if (std::exchange(orders_held_up_, false)) {
    instruct_all();
  }
  if (is_over_) {
    return;
  }
  if (state_ == State::kJoining) {
    seconds_joining_ += terms_ ? 0 : seconds;
    watch_joining();
  } else {
    watch_run();
  }
  if (terms_ && !ending_) {
    watch_deadline(*terms_, now);
  } else if (state_ < State::kRunning && !is_launched()) {
    watch_joining_time();
  }
  if (seconds_since_reminder_ >= kTiming.reminder) {
    seconds_since_reminder_ = 0;
    if (joined_ < members_.size() && !ending_) {
      observer_.on_remark("still waiting for " + missing_names());
    }
  }
}

}  // namespace saddlenet
