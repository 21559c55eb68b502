#include "coordinator/cycle/ledger.hpp"

#include <algorithm>
#include <set>
#include <utility>

namespace saddlenet {

Ledger::Ledger(const wire::Ledger& stored) : cycle_(stored.cycle()) {
  for (const wire::Ledger::Member& member : stored.members()) {
    members_[member.name()] = decode(member);
  }
}

void Ledger::note_earlier(const Result& result) {
  if (cycle_ > 0 && cycle_ >= result.cycle) {
    return;
  }
  members_.clear();
  const auto note = [&](const std::string& name, const std::vector<NamedValues>& contributions) {
    if (!contributions.empty()) {
      members_[name] = {{{std::max<std::uint64_t>(run_of(result), 1), result.cycle, contributions}}, true};
    }
  };
  for (const AgentResult& agent : result.agents) {
    note(agent.name, agent.point.contributions);
  }
  for (const Absence& absence : result.absent.value_or(std::vector<Absence>())) {
    note(absence.name, absence.stand_in);
  }
}

bool Ledger::note_agreed(const Result& result, const Problem& whole, const Excuses& passed_over,
                         const std::function<bool(const std::string&)>& acts) {
  std::map<std::string, Commitments> kept;
  for (const AgentEntry& agent : whole.agents) {
    if (auto entry = members_.extract(agent.name)) {
      kept.insert(std::move(entry));
    }
  }
  const auto has_contributions = [](const auto& entry) { return entry.second.has_contributions(); };
  has_changed_ =
      std::ranges::any_of(members_, has_contributions) || std::ranges::any_of(kept, has_contributions);
  members_ = std::move(kept);
  std::erase_if(doubted_, [this](const auto& entry) { return !members_.contains(entry.first); });
  cycle_ = result.cycle;
  bool has_news = false;
  for (const AgentResult& agent : result.agents) {
    const std::vector<NamedValues>& contributions = agent.point.contributions;
    const bool does_act = acts(agent.name);
    if (!passed_over.contains(agent.name) &&
        (does_act || !contributions.empty() || members_.contains(agent.name))) {
      Commitments& own = members_[agent.name];
      own.add({run_of(result), result.cycle, contributions}, horizon_of(whole, result.cycle));
      if (!does_act) {
        own.confirm(run_of(result));
      }
      has_news = has_news || (does_act && !contributions.empty());
      has_changed_ = has_changed_ || !contributions.empty();
    }
  }
  return has_news;
}

void Ledger::note_report(const std::string& name, const wire::Report::Following& following) {
  if (const auto found = members_.find(name); found != members_.end()) {
    const bool is_stored = found->second.has_contributions();
    has_changed_ = (found->second.confirm(following.confirmed()) && is_stored) || has_changed_;
  }
}

void Ledger::brief(AgentEntry& agent, const wire::Report::Following& following, const Horizon& horizon) {
  std::set<std::string> used(following.couplings().begin(), following.couplings().end());
  if (const auto found = members_.find(agent.name);
      found != members_.end() && found->second.is_unconfirmed()) {
    Commitments& own = found->second;
    // One that says that it has nothing to confirm has missed a result. It holds room once all the same, lest
    // it miss every result in that way; but not for ever, as that room may be why there is no result to
    // confirm.
    const bool says_settled = following.latest() == following.confirmed();
    if (std::exchange(doubted_[agent.name], own.latest()) != own.latest() || !says_settled) {
      for (const NamedValues& rows : agent.held.emplace(own.envelope(horizon))) {
        if (!is_all_zero(rows.values)) {
          used.insert(rows.name);
        }
      }
    }
    // What it missed can no longer reach it.
    if (says_settled && own.confirm_only(following.confirmed())) {
      has_changed_ = has_changed_ || own.has_contributions();
    }
  }
  // Its model may have dropped a coupling in which an earlier schedule takes room.
  for (int place = 0; place < std::ssize(horizon.couplings); ++place) {
    const auto later = std::ranges::lower_bound(agent.couplings, place);
    if (used.contains(horizon.couplings[place].name) && (later == agent.couplings.end() || *later != place)) {
      agent.couplings.insert(later, place);
    }
  }
}

const Commitments& Ledger::of(const std::string& name) const {
  static const Commitments kNone;
  const auto found = members_.find(name);
  return found == members_.end() ? kNone : found->second;
}

std::vector<std::string> Ledger::names_with_room(const Horizon& horizon) const {
  std::vector<std::string> names;
  for (const auto& [name, own] : members_) {
    if (!std::ranges::all_of(own.envelope(horizon), is_all_zero, &NamedValues::values)) {
      names.push_back(name);
    }
  }
  return names;
}

bool Ledger::covers(const AgentEntry& agent) const {
  const std::vector<Schedule>& schedules = of(agent.name).schedules();
  return agent.stand_in && agent.stand_in->is_last && !schedules.empty() &&
         std::ranges::none_of(schedules, [](const Schedule& own) { return own.contributions.empty(); });
}

std::vector<NamedValues> Ledger::stand_in(const AgentEntry& agent, const Horizon& horizon) const {
  if (!agent.stand_in || !agent.stand_in->is_last) {
    return agent.stand_in.value_or(StandIn()).given;
  }
  std::vector<NamedValues> envelope = of(agent.name).envelope(horizon);
  for (NamedValues& rows : envelope) {
    rows.values.resize(std::ranges::find(horizon.couplings, rows.name, &Coupling::name)->rhs.size());
  }
  return envelope;
}

std::optional<std::string> Ledger::take_change() {
  if (!std::exchange(has_changed_, false)) {
    return std::nullopt;
  }
  wire::Ledger stored;
  stored.set_cycle(cycle_);
  for (const auto& [name, own] : members_) {
    if (own.has_contributions()) {
      encode(name, own, *stored.add_members());
    }
  }
  return ledger_bytes(stored);
}

}  // namespace saddlenet
