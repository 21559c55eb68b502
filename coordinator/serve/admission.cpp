// The part of Service that decides who may join.
#include <fmt/core.h>

#include "agent/io/revisions.hpp"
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
  const auto named = process_named_.find(report.name());
  if (std::string why = release_mismatch(report, required_features_); !why.empty()) {
    if (named != process_named_.end() && (!members_[named->second].joined || step_ != Step::kGathering)) {
      members_[named->second].complaint = fmt::format("agent {} was refused: {}", report.name(), why);
    }
    return why;
  }
  if (named == process_named_.end()) {
    return "the problem has no agent of that name";
  }
  if (!report.complaint().empty()) {
    return "";
  }
  if (std::string why = address_fault(report, caller); !why.empty()) {
    return why;
  }
  Member& member = members_[named->second];
  return member.joined && member.incarnation != report.incarnation() ? vet_newcomer(member, report) : "";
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
    return "the run has begun, and this process has no checkpoint of it; start it with its earlier "
           "--state-dir";
  }
  member.gone = true;
  if (!member.collected) {
    member.fault = "it was restarted during the solve";
    cut_short(Status::kFailed,
              fmt::format("agent {} was restarted during the run, and has no --state-dir to resume from",
                          member.name));
  }
  return "the run had begun, and this process has no checkpoint of it";
}

void Service::hear_complaint(const wire::Report& report) {
  Member& member = members_[process_named_.at(report.name())];
  const std::string text = fmt::format("agent {} cannot start: {:.1000}", member.name, report.complaint());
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
    observer_.on_remark(fmt::format("agent {} has rejoined from its checkpoint", member.name));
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
