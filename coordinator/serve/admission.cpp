// The half of Service that decides who may join.
#include <fmt/core.h>

#include "agent/io/revisions.hpp"
#include "agent/model/input_error.hpp"
#include "agent/result/text.hpp"
#include "coordinator/serve/service.hpp"
#include "proto/protocol.hpp"

namespace saddlenet {
namespace {

/// A process that has been silent this long gives up its name to a newcomer.
constexpr double kTakeoverSeconds = 4;

std::string bare_order() {
  wire::Order order;
  order.set_protocol(kProtocolVersion);
  return order.SerializeAsString();
}

}  // namespace

void Service::notice(const std::string& text) {
  if (notices_.admits(text)) {
    observer_.on_notice(text);
  }
}

void Service::refresh_trust() {
  try {
    options_.trust.refresh();
  } catch (const InputError& error) {
    notice(error.what());
  }
}

bool Service::admits_key(const std::string& key, const std::string& origin) {
  refresh_trust();
  if (options_.trust.owner(key) == nullptr) {
    notice(fmt::format("refused a caller at {}: its key {} is not among the trusted keys", origin, key));
    return false;
  }
  return true;
}

void Service::on_message(const Incoming& message) {
  wire::Report report;
  if (!parse_message(message.bytes(), report) || report.protocol() == 0) {
    ++dropped_;
    return;
  }
  if (const std::string why = vet(report, message); !why.empty()) {
    if (step_ != Step::kReleasing) {
      notice(fmt::format("refused \"{:.100}\" at {}: {}", report.name(), message.origin(), why));
    }
    wire::Order order;
    order.set_protocol(kProtocolVersion);
    order.set_refusal(valid_utf8(why));
    listener_.reply(message.connection(), order.SerializeAsString());
    return;
  }
  if (!report.complaint().empty()) {
    hear_complaint(report);
    listener_.reply(message.connection(), bare_order());
    return;
  }
  const int process = process_named_.at(report.name());
  enrol(process, report, message);
  absorb(process, report);
  move_on();
  instruct(process);
}

std::string Service::vet(const wire::Report& report, const Incoming& message) {
  if (!options_.keys.secret_key.empty()) {
    const std::string* owner = options_.trust.owner(message.key());
    if (owner == nullptr || *owner != report.name()) {
      std::string why = fmt::format("its key belongs to {}", owner == nullptr ? "nobody" : *owner);
      refresh_trust();  // For its next report.
      return why;
    }
  }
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
  try {
    announced_address(report.address(), message.origin());
  } catch (const std::invalid_argument& error) {
    return fmt::format("its neighbours could not call it at {:.300}: {}", report.address(), error.what());
  }
  Member& member = members_[named->second];
  return member.joined && member.incarnation != report.incarnation() ? vet_newcomer(member, report) : "";
}

// Another process had this name. It has been restarted, or this is a second one.
std::string Service::vet_newcomer(Member& member, const wire::Report& report) {
  const bool connected = listener_.reply(member.connection, bare_order()) != Listener::Reply::kGone;
  const bool holds_run = run_ != 0 && report.run() == run_;
  const bool needs_state = step_ >= Step::kRunning && !holds_run;
  if (connected && (member.silent_seconds < kTakeoverSeconds || needs_state)) {
    return fmt::format("duplicate name: another agent of that name is already connected, from {}",
                       member.origin);
  }
  if (!needs_state) {
    return "";
  }
  if (member.checkpoints) {
    return "the run has begun, and this process has no checkpoint of it; start it with its earlier "
           "--state-dir";
  }
  member.gone = true;
  if (!member.collected) {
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
    cut_short(Status::kFailed, text);
  } else {
    member.complaint = text;
    notice(text);
  }
}

void Service::enrol(int process, const wire::Report& report, const Incoming& message) {
  Member& member = members_[process];
  if (member.connection != message.connection()) {
    member.connection = message.connection();
    member.origin = message.origin();
    member.sent = 0;
  }
  if (member.joined && member.incarnation != report.incarnation() && step_ == Step::kRunning) {
    observer_.on_notice(fmt::format("agent {} has rejoined from its checkpoint", member.name));
  }
  member.complaint.clear();
  member.incarnation = report.incarnation();
  member.checkpoints = report.checkpoints();
  const std::string address = announced_address(report.address(), message.origin()).text();
  const bool moved = address != member.address || message.key() != member.key;
  member.address = address;
  member.key = message.key();
  if (!std::exchange(member.joined, true)) {
    ++joined_;
    for (const int agent : placement_.agents[process]) {
      observer_.on_joined(agent);
    }
  }
  if (moved) {
    for (const int peer : placement_.peers[process]) {
      members_[peer].sent &= ~(1U << wire::Order::kDirectory);
    }
  }
}

}  // namespace saddlenet
