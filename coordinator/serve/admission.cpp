// The part of Service that decides who may join.
#include <fmt/core.h>

#include "agent/io/revisions.hpp"
#include "agent/result/text.hpp"
#include "coordinator/serve/service.hpp"

namespace saddlenet {

bool Service::hear(const wire::Report& report, const Caller& caller) {
  if (const std::string why = vet(report, caller); !why.empty()) {
    gate_.refuse(report, caller, why, step_ == Step::kReleasing);
    return false;
  }
  if (!report.complaint().empty()) {
    hear_complaint(report);
    gate_.is_connected(caller.connection);  // It waits for any answer.
    return false;
  }
  const int process = process_named_.at(report.name());
  enrol(process, report, caller);
  absorb(process, report);
  move_on();
  instruct(process);
  return true;
}

std::string Service::vet(const wire::Report& report, const Caller& caller) {
  auto named = process_named_.find(report.name());
  if (std::string why = release_mismatch(report, required_features_); !why.empty()) {
    if (named != process_named_.end() && (!members_[named->second].joined || step_ != Step::kGathering)) {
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

std::string Service::vet_role(const wire::Report& report) {
  const auto named = process_named_.find(report.name());
  const bool is_hosted = hosted_names_.contains(report.name());
  const bool has_own_process = named != process_named_.end() && !members_[named->second].is_worker;
  if (!report.worker()) {
    return has_own_process ? "" : is_hosted ? kHostedByWorkers : options_.worker_policy.refusal_of_stranger();
  }
  const std::string why = options_.worker_policy.objection(report.name(), has_own_process || is_hosted);
  return why.empty() && named == process_named_.end() ? seat_worker(report) : why;
}

// One that holds a run of this problem gets the share that it had, so that the run can go on.
std::string Service::seat_worker(const wire::Report& report) {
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
std::string Service::vet_newcomer(Member& member, const wire::Report& report) {
  const bool connected = gate_.is_connected(member.caller.connection);
  const bool holds_run = run_ != 0 && report.run() == run_;
  const bool needs_state = step_ >= Step::kRunning && !holds_run;
  if (connected && (member.silent_seconds < kTakeoverSeconds || needs_state)) {
    return duplicate_name(member.caller);
  }
  if (!needs_state) {
    return "";
  }
  if (member.checkpoints && !options_.terms) {
    member.complaint = member.title() + " came back with no checkpoint of the run";
    return "the run has begun, and this process has no checkpoint of it; start it with its earlier "
           "--state-dir";
  }
  member.gone = true;
  if (!member.collected) {
    member.fault = "it was restarted during the solve";
    cut_short(Status::kFailed,
              fmt::format("{} was restarted during the run, and has no --state-dir to resume from",
                          member.title()));
  }
  return "the run had begun, and this process has no checkpoint of it";
}

void Service::hear_complaint(const wire::Report& report) {
  Member& member = members_[process_named_.at(report.name())];
  const std::string text = fmt::format("{} cannot start: {:.1000}", member.title(), report.complaint());
  if (options_.launched && options_.resumable) {
    // Our children are killed as they are, so that the same command can resume once the cause is mended.
    abandoned_ = true;
    ending_ = ending_.value_or(make_ending(Status::kFailed, text));
  } else if (options_.launched ||
             (step_ == Step::kGathering && !member.joined && report.own_model().unreadable())) {
    member.gone = true;
    member.fault = fmt::format("it cannot start: {:.1000}", report.complaint());
    cut_short(Status::kFailed, text);
  } else {
    member.complaint = text;
    gate_.notice(text);
  }
}

void Service::enrol(int process, const wire::Report& report, const Caller& caller) {
  Member& member = members_[process];
  if (member.caller.connection != caller.connection) {
    member.sent = 0;
  }
  if (member.joined && member.incarnation != report.incarnation() && step_ == Step::kRunning) {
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
      if (step_ == Step::kRunning && members_[peer].joined) {
        instruct(peer);
      }
    }
  }
}

}  // namespace saddlenet
