// The part of Attempt that decides who may join.
#include <fmt/core.h>

#include "agent/shared/io/revisions.hpp"
#include "agent/shared/result/text.hpp"
#include "coordinator/cycle/attempt.hpp"
#include "proto/address.hpp"
#include "proto/protocol.hpp"

namespace saddlenet {

const std::string* Attempt::rival_of(const wire::Report& report) const {
  const auto named = process_named_.find(report.name());
  const Member* member = named == process_named_.end() ? nullptr : &members_[named->second];
  return member != nullptr && member->connected && member->incarnation != report.incarnation()
             ? &member->caller.connection
             : nullptr;
}

bool Attempt::hear(const wire::Report& report, const Caller& caller) {
  if (const std::string why = vet(report, caller); !why.empty()) {
    outbox_.refuse(report, caller, why, is_over_);
    return false;
  }
  if (!report.complaint().empty()) {
    hear_complaint(report);
    outbox_.probe(caller.connection);  // It waits for any answer.
    return false;
  }
  const int process = process_named_.at(report.name());
  enrol(process, report, caller);
  absorb(process, report);
  move_on();
  instruct(process);
  return true;
}

std::string Attempt::vet(const wire::Report& report, const Caller& caller) {
  auto named = process_named_.find(report.name());
  if (std::string why = release_mismatch(report, required_features_); !why.empty()) {
    if (named != process_named_.end() && (!members_[named->second].joined || state_ != State::kJoining)) {
      members_[named->second].complaint =
          fmt::format("{} was refused: {}", members_[named->second].title(), why);
    }
    return why;
  }
  if (std::string why = vet_role(report); !why.empty()) {
    return why;
  }
  named = process_named_.find(report.name());
  if (!report.complaint().empty()) {
    return "";
  }
  if (std::string why = address_fault(report, caller); !why.empty()) {
    return why;
  }
  Member& member = members_[named->second];
  return member.joined && member.incarnation != report.incarnation() ? vet_newcomer(member, report) : "";
}

std::string Attempt::vet_role(const wire::Report& report) {
  const auto named = process_named_.find(report.name());
  const bool is_hosted = hosted_names_.contains(report.name());
  const bool has_own_process = named != process_named_.end() && !members_[named->second].is_worker;
  if (!report.worker()) {
    return has_own_process ? "" : is_hosted ? kHostedByWorkers : settings_.workers.refusal_of_stranger();
  }
  const std::string why = settings_.workers.objection(report.name(), has_own_process || is_hosted);
  return why.empty() && named == process_named_.end() ? seat_worker(report) : why;
}

// One that holds a run of this problem gets the share that it had, so that the run can go on.
std::string Attempt::seat_worker(const wire::Report& report) {
  const auto is_vacant = [this](int process) {
    return process >= 0 && process < placement_.size() && members_[process].is_worker &&
           !members_[process].joined;
  };
  int process = report.fingerprint() == fingerprint_ && is_vacant(report.process()) ? report.process() : 0;
  while (process < placement_.size() && !is_vacant(process)) {
    ++process;
  }
  if (process == placement_.size()) {
    return placement_.workers == 0
               ? "every agent is private, so a worker has nothing to host"
               : fmt::format("the run has its {} already", counted(placement_.workers, "worker"));
  }
  process_named_.erase(members_[process].name);
  members_[process] = {.name = report.name(), .is_worker = true};
  process_named_.emplace(report.name(), process);
  return "";
}

// Another process had this name. It has been restarted, or this is a second one.
std::string Attempt::vet_newcomer(Member& member, const wire::Report& report) {
  const bool holds_run = run_ != 0 && report.run() == run_;
  const bool needs_state = state_ >= State::kRunning && !holds_run;
  if (member.connected && (member.silent_seconds < kTiming.takeover || needs_state)) {
    return duplicate_name(member.caller);
  }
  if (!needs_state) {
    return "";
  }
  if (member.checkpoints && !terms_) {
    member.complaint = member.title() + " came back with no checkpoint of the run";
    return "the run has begun, and this process has no checkpoint of it; start it with its earlier "
           "--state-dir";
  }
  member.gone = true;
  if (!member.collected) {
    member.fault = {Excuse::Cause::kAway, "it was restarted during the solve"};
    cut_short(Status::kFailed,
              fmt::format("{} was restarted during the run, and has no --state-dir to resume from",
                          member.title()));
  }
  return "the run had begun, and this process has no checkpoint of it";
}

void Attempt::hear_complaint(const wire::Report& report) {
  Member& member = members_[process_named_.at(report.name())];
  const std::string text = fmt::format("{} cannot start: {:.1000}", member.title(), report.complaint());
  if (is_launched() && settings_.resumable) {
    // Our children are killed as they are, so that the same command can resume once the cause is mended.
    abandoned_ = true;
    ending_ = ending_.value_or(make_ending(Status::kFailed, text));
  } else if (is_launched() ||
             (state_ == State::kJoining && !member.joined && report.own_model().unreadable())) {
    member.gone = true;
    member.fault = {Excuse::Cause::kModel, fmt::format("it cannot start: {:.1000}", report.complaint())};
    cut_short(Status::kFailed, text);
  } else {
    member.complaint = text;
    outbox_.notice(text);
  }
}

void Attempt::enrol(int process, const wire::Report& report, const Caller& caller) {
  Member& member = members_[process];
  if (member.caller.connection != caller.connection) {
    member.sent = 0;
  }
  if (member.joined && member.incarnation != report.incarnation() && state_ == State::kRunning) {
    observer_.on_remark(member.title() + " has rejoined from its checkpoint");
  }
  member.complaint.clear();
  member.checkpoints = report.checkpoints();
  const std::string address = announced_address(report.address(), caller.origin).text();
  const bool moved = address != member.address || caller.key != member.caller.key ||
                     member.incarnation != report.incarnation();
  member.incarnation = report.incarnation();
  member.address = address;
  member.caller = caller;
  member.connected = true;
  if (!std::exchange(member.joined, true)) {
    ++joined_;
    if (member.is_worker) {
      observer_.on_worker(member.name, placement_.agents[process]);
    }
    for (const int agent : placement_.agents[process]) {
      observer_.on_joined(agent);
    }
  }
  if (moved) {
    for (const int peer : placement_.peers[process]) {
      members_[peer].sent &= ~(1U << wire::Order::kDirectory);
      if (state_ == State::kRunning && members_[peer].joined) {
        instruct(peer);
      }
    }
  }
}

void Attempt::watch_joining() {
  for (Member& member : members_) {
    if (member.joined && member.silent_seconds > kTiming.forget && !terms_) {
      member.forget();
      --joined_;
    }
  }
  if (settings_.join_timeout_seconds > 0 && seconds_in_state_ > settings_.join_timeout_seconds) {
    cut_short(Status::kFailed, fmt::format("after {:g} s, still waiting for {} to join",
                                           settings_.join_timeout_seconds, missing_names()));
  }
}

void Attempt::watch_joining_time() {
  const std::optional<double> limit = problem_.solver.time_limit_seconds;
  // Once all have joined, the agents get a moment to reach a point of their own.
  const double grace = state_ == State::kJoining ? 0 : kLongestGraceSeconds;
  if (limit && seconds_in_state_ > std::max(*limit, kTiming.tick) + grace) {
    // With no tolerance a time limit counts as success.
    cut_short(problem_.solver.tolerance == 0 ? Status::kFailed : Status::kTimeLimit,
              "the time limit passed before the first round" +
                  (state_ == State::kJoining ? ", while waiting for " + missing_names() : ""));
  }
}

std::string Attempt::missing_names() const {
  constexpr std::size_t kMostNames = 8;
  std::string names;
  std::size_t count = 0;
  int workers = 0;
  for (const Member& member : members_) {
    if (!member.joined && member.is_worker) {
      ++workers;
    } else if (!member.joined && ++count <= kMostNames) {
      names += (count == 1 ? "" : ", ") + member.name;
    }
  }
  names += count > kMostNames ? fmt::format(" and {} more", count - kMostNames) : "";
  if (workers > 0) {
    names += fmt::format("{}{} of {}", names.empty() ? "" : ", and ", workers,
                         counted(placement_.workers, "worker"));
  }
  return names;
}

}  // namespace saddlenet
