#include "coordinator/cycle/confirmations.hpp"

#include <algorithm>

namespace saddlenet {

Confirmations::Confirmations(const Result& result, const Ledger& ledger, const Horizon& horizon, double now)
    : run_(run_of(result)), sent_at_(now) {
  for (const AgentResult& agent : result.agents) {
    if (const Commitments& own = ledger.of(agent.name); own.latest() == run_ && own.is_unconfirmed()) {
      awaited_[agent.name].exceeds_latest = own.exceeds_latest(horizon);
    }
  }
  for (const std::string& name : result.unconfirmed.value_or(std::vector<std::string>())) {
    if (const auto found = awaited_.find(name); found != awaited_.end()) {
      found->second.is_held = true;
    }
  }
}

void Confirmations::note_report(const std::string& name, const wire::Report::Following& following) {
  if (following.confirmed() == run_) {
    awaited_.erase(name);
  }
}

bool Confirmations::is_pending(const Roster::Presence* presence, double allowed_seconds, double now) const {
  if (presence == nullptr || !presence->connected || now >= sent_at_ + allowed_seconds) {
    return false;
  }
  // A command that still hangs on an earlier result has had its time.
  const wire::Report::Following& following = presence->report.following();
  const bool is_stuck = following.acting() && following.acting_seconds() >= allowed_seconds;
  return presence->report.run() == run_ || (following.acting() && !is_stuck);
}

bool Confirmations::any_pending(const Roster& roster, double allowed_seconds, double now) const {
  return std::ranges::any_of(awaited_, [&](const auto& entry) {
    return is_pending(roster.find(entry.first), allowed_seconds, now);
  });
}

const std::string* Confirmations::overdrawn(const Roster& roster, double allowed_seconds, double now) const {
  for (const auto& [name, awaited] : awaited_) {
    const Roster::Presence* presence = roster.find(name);
    if (awaited.is_held || is_pending(presence, allowed_seconds, now)) {
      continue;
    }
    // Where only the member knows its schedules, it takes the member to keep their room.
    const bool can_hold = presence != nullptr && presence->connected && presence->report.run() != run_ &&
                          now - presence->heard_at < kTiming.alive;
    const wire::Report::Following& own =
        can_hold ? presence->report.following() : wire::Report::Following::default_instance();
    if (awaited.exceeds_latest || (own.latest() == run_ ? own.exceeds_latest() : own.latest() != 0)) {
      return &name;
    }
  }
  return nullptr;
}

void Confirmations::probe(const Roster& roster, Outbox& outbox) const {
  for (const auto& entry : awaited_) {
    if (const Roster::Presence* presence = roster.find(entry.first);
        presence != nullptr && presence->connected) {
      outbox.probe(presence->caller.connection);
    }
  }
}

}  // namespace saddlenet
