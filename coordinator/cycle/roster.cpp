#include "coordinator/cycle/roster.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "agent/model/limits.hpp"
#include "agent/shared/io/revisions.hpp"
#include "agent/shared/result/text.hpp"

namespace saddlenet {

const Roster::Presence* Roster::find(const std::string& name) const {
  const auto found = presences_.find(name);
  return found == presences_.end() ? nullptr : &found->second;
}

const std::string* Roster::rival_of(const wire::Report& report) const {
  const Presence* known = find(report.name());
  return known != nullptr && known->connected && known->refusal.empty() &&
                 known->report.incarnation() != report.incarnation()
             ? &known->caller.connection
             : nullptr;
}

std::string Roster::vet(const wire::Report& report, const Caller& caller) const {
  const WorkerPolicy& workers = settings_.workers;
  const auto listed = listed_.find(report.name());
  if (report.worker()) {
    if (std::string why = workers.objection(report.name(), listed != listed_.end()); !why.empty()) {
      return why;
    }
  } else if (listed == listed_.end() ? !open_ : listed->second) {
    return listed == listed_.end() ? workers.refusal_of_stranger() : kHostedByWorkers;
  }
  if (std::string why = release_mismatch(report, {}); !why.empty()) {
    return why;
  }
  if (listed == listed_.end() && !report.worker() && !report.has_own_model()) {
    return "the problem does not list it, so it needs its own --model";
  }
  return report.complaint().empty() ? address_fault(report, caller) : "";
}

bool Roster::hear(const wire::Report& report, const Caller& caller, bool taking_part, double now) {
  const std::string& name = report.name();
  const Presence* known = find(name);
  if (!taking_part && rival_of(report) != nullptr && now - known->heard_at < kTiming.takeover) {
    outbox_.refuse(report, caller, duplicate_name(known->caller));
    return false;
  }
  const std::string refusal = vet(report, caller);
  if (!refusal.empty()) {
    outbox_.refuse(report, caller, refusal);
  }
  if (settings_.has_keys) {
    keys_[caller.key] = name;  // It may have been added since they were last read.
  }
  if (report.worker() && refusal.empty() && settings_.has_keys) {
    worker_keys_.insert(name);
  }
  const bool is_member = report.worker()
                             ? refusal.empty()
                             : listed_.contains(name) || (open_ && (refusal.empty() || settings_.has_keys));
  if (known == nullptr && (!is_member || presences_.size() >= limits::kAgents)) {
    return false;
  }
  last_arrival_ = known == nullptr ? now : last_arrival_;
  Presence& presence = presences_[name];
  presence.called = presence.caller.connection == caller.connection ? presence.called : 0;
  presence.report = report;
  presence.report.clear_progress();
  presence.report.clear_results();
  presence.caller = caller;
  presence.connected = true;
  presence.heard_at = now;
  presence.refusal = refusal;
  if (taking_part || !refusal.empty()) {
    return refusal.empty();
  }
  if (!report.complaint().empty()) {
    outbox_.notice(fmt::format("{} {} cannot start: {:.1000}", report.worker() ? "worker" : "agent", name,
                               report.complaint()));
    presence.called = 0;
  }
  // It was away when that cycle closed.
  if (closing_ && report.run() == closing_->run() && report.stage() == wire::STAGE_ENDED) {
    send_closing(name, presence);
  }
  call(presence);
  return true;
}

void Roster::note(const event::Undelivered& order) {
  for (auto& [name, presence] : presences_) {
    if (presence.caller.connection == order.connection) {
      presence.connected = presence.connected && !order.is_closed;
      presence.called = order.is_closed || order.kind == wire::Order::kRollCall ? 0 : presence.called;
    }
  }
}

bool Roster::trusts(const std::string& name, const std::string& key) const {
  const auto owner = keys_.find(key);
  return !settings_.has_keys || (owner != keys_.end() && owner->second == name);
}

void Roster::add_newcomers(Problem& whole, const std::vector<std::string>& remembered, double now) {
  open_ = whole.members.open;
  listed_.clear();
  std::erase_if(whole.agents, [](const AgentEntry& agent) { return !agent.is_listed; });
  for (const AgentEntry& agent : whole.agents) {
    listed_.emplace(agent.name, is_hosted(agent));
  }
  std::set<std::string> names;
  if (!settings_.has_keys) {
    names.insert(remembered.begin(), remembered.end());
  }
  for (const auto& [key, name] : keys_) {
    if (!worker_keys_.contains(name) && !settings_.workers.is_reserved(name)) {
      names.insert(name);
    }
  }
  std::erase_if(presences_, [&](const auto& entry) {
    const auto& [name, presence] = entry;
    // Workers may come under ever new names.
    return !trusts(name, presence.caller.key) ||
           (presence.report.worker() ? now - presence.heard_at > kTiming.forget_worker
                                     : !open_ && !listed_.contains(name));
  });
  for (const auto& [name, presence] : presences_) {
    if (!presence.report.worker()) {
      names.insert(name);
    }
  }
  for (const std::string& name : names) {
    if (open_ && !listed_.contains(name)) {
      whole.agents.push_back(whole.members.newcomer);
      whole.agents.back().name = name;
    }
  }
}

std::int64_t Roster::unrecorded_cycle() const {
  std::int64_t highest = 0;
  for (const auto& [name, presence] : presences_) {
    if (const std::int64_t cycle = presence.report.following().unrecorded_cycle();
        presence.refusal.empty() && cycle < kLastCycle / 2) {
      highest = std::max(highest, cycle);
    }
  }
  return highest;
}

void Roster::close(wire::Closing closing, const Result& result, Excuses without_schedule) {
  closing.set_after_attempts(true);
  closing_ = std::move(closing);
  without_schedule_ = std::move(without_schedule);
  agreed_.clear();
  for (const AgentResult& agent : result.agents) {
    agreed_.insert(agent.name);
  }
  for (const auto& [name, presence] : presences_) {
    // One that came in mid-cycle was neither in nor out.
    if (presence.refusal.empty() && presence.connected &&
        (presence.report.worker() || agreed_.contains(name) || without_schedule_.contains(name) ||
         !is_usable(result))) {
      send_closing(name, presence);
    }
  }
}

void Roster::send_closing(const std::string& name, const Presence& presence) {
  wire::Order order;
  order.mutable_release();
  wire::Closing& closing = *order.mutable_closing() = closing_.value_or(wire::Closing());
  const auto excuse = without_schedule_.find(name);
  if (excuse != without_schedule_.end()) {
    closing.set_status(wire::STATUS_FAILED);
    closing.set_message(valid_utf8("this agent was left out: " + excuse->second.reason));
  }
  closing.set_agreed(closing.agreed() && agreed_.contains(name) && excuse == without_schedule_.end());
  outbox_.send(presence.caller.connection, order);
}

bool Roster::any_holds_run(double now) const {
  return std::ranges::any_of(presences_, [&](const auto& entry) {
    return entry.second.connected && entry.second.report.run() != 0 && now - entry.second.heard_at < 1;
  });
}

}  // namespace saddlenet
