#include "coordinator/cycle/cycle.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "coordinator/cycle/culprits.hpp"
#include "coordinator/run/assemble.hpp"
#include "coordinator/run/summary.hpp"

namespace saddlenet {

Cycle::Cycle(Problem whole, std::optional<CycleTerms> terms, Plan plan, Memory& memory, const Ledger& ledger,
             CycleObserver& observer)
    : whole_(std::move(whole)),
      terms_(terms),
      plan_(std::move(plan)),
      memory_(memory),
      ledger_(ledger),
      observer_(observer) {
  for (const AgentEntry& agent : whole_.agents) {
    if (!agent.fault.empty()) {
      excuses_[agent.name] = {Excuse::Cause::kModel, agent.fault};
    }
  }
}

std::vector<Participant> Cycle::participants() const {
  std::vector<Participant> present;
  for (int place = 0; place < std::ssize(whole_.agents); ++place) {
    if (const AgentEntry& agent = whole_.agents[place]; !excuses_.contains(agent.name)) {
      present.push_back({place, agent.name, !agent.stand_in});
    }
  }
  return present;
}

void Cycle::require_quorum() const {
  std::vector<Absence> missed;
  for (const AgentEntry& agent : whole_.agents) {
    if (!agent.stand_in && excuses_.contains(agent.name)) {
      missed.push_back({agent.name, excuses_.at(agent.name).reason});
    }
  }
  if (!missed.empty()) {
    throw std::runtime_error(fmt::format("{} missing: {}",
                                         missed.size() == 1 ? "a required agent is" : "required agents are",
                                         absences_in_brief(missed)));
  }
  if (const auto count = std::ssize(participants()); count < whole_.members.minimum) {
    throw std::runtime_error(fmt::format("too few members: {} can take part, and the minimum is {}", count,
                                         whole_.members.minimum));
  }
}

Rewired Cycle::link_members() {
  const std::vector<Participant> present = participants();
  std::set<NamePair> avoided = memory_.doubtful_links(number());
  avoided.insert(links_down_.begin(), links_down_.end());
  Rewired rewired = rewire(whole_.wiring, present, avoided);
  if (rewired.linked.size() < present.size() && avoided != links_down_) {
    rewired = rewire(whole_.wiring, present, links_down_);
  }
  for (const Participant& agent : present) {
    if (!std::ranges::binary_search(rewired.linked, agent.place, {}, &Participant::place)) {
      excuses_[agent.name] = {Excuse::Cause::kUnreachable,
                              "no working link that the problem allows joins it to the rest"};
    }
  }
  return rewired;
}

void Cycle::count_absences() {
  absences_.clear();
  unconfirmed_absentees_.clear();
  for (const AgentEntry& agent : whole_.agents) {
    if (const auto found = excuses_.find(agent.name); found != excuses_.end()) {
      absences_.push_back({agent.name, found->second.reason,
                           ledger_.stand_in(agent, horizon_of(whole_, number())), found->second.cause});
      if (ledger_.covers(agent) && ledger_.of(agent.name).is_unconfirmed()) {
        unconfirmed_absentees_.insert(agent.name);
      }
    }
  }
}

void Cycle::narrow_to(Rewired rewired) {
  PublicData public_data = *whole_.public_data;
  for (const Absence& absence : absences_) {
    for (const NamedValues& rows : absence.stand_in) {
      std::vector<double>& rhs = std::ranges::find(public_data.couplings, rows.name, &Coupling::name)->rhs;
      std::ranges::transform(rhs, rows.values, rhs.begin(), std::minus{});
    }
  }
  part_ = {.public_data = std::make_shared<const PublicData>(std::move(public_data)),
           .network = std::move(rewired.network),
           .solver = whole_.solver,
           .members = {.minimum = whole_.members.minimum},
           .shift = whole_.shift};
  for (const Participant& agent : rewired.linked) {
    part_.agents.push_back(whole_.agents[agent.place]);
  }
}

Problem& Cycle::plan_attempt(double now) {
  if (!terms_) {
    return whole_;
  }
  require_quorum();
  Rewired rewired = link_members();
  require_quorum();
  count_absences();
  narrow_to(std::move(rewired));
  is_warm_ = memory_.start_warm(part_, number());
  const double seconds_left = terms_->deadline - now;
  if (seconds_left <= 0) {
    throw std::runtime_error("the deadline passed before the members could solve");
  }
  if (std::isfinite(seconds_left)) {
    // The agents need a moment to start, and to agree on a last round.
    part_.solver.time_limit_seconds = seconds_left - std::min(1.0, seconds_left / 5);
  }
  plan_ = plan_run(part_);
  options_ = plan_.options;
  return part_;
}

std::optional<Result> Cycle::judge_attempt(RunReport report) {
  if (!terms_) {
    return assemble_result(whole_, options_, std::move(report));
  }
  const bool regrouping = take_blame(report);
  const bool unstored = !regrouping && report.cut_short == Status::kRunning && take_store_faults(report);
  std::set<std::string> held;
  bool is_spoilt = false;
  for (int place = 0; place < std::ssize(report.outcomes); ++place) {
    const std::string& name = part_.agents[place].name;
    if (report.outcomes[place].held) {
      held.insert(name);
    }
    is_spoilt = is_spoilt || (excuses_.contains(name) && excuses_.at(name).cause == Excuse::Cause::kOutsized);
  }
  Result result = assemble_result(part_, options_, std::move(report));
  result.cycle = number();
  if (!regrouping || result.status == Status::kFailed) {
    memory_.note_point(result);
  }
  const bool spoilt_start = is_warm_ && result.status == Status::kInaccurate;
  if (spoilt_start || is_spoilt) {
    memory_.forget_point();
  }
  if (regrouping || unstored || spoilt_start) {
    return std::nullopt;
  }
  return complete(std::move(result), held);
}

void Cycle::leave_out(const std::string& agent, const Excuse& excuse) {
  excuses_[agent] = excuse;
  observer_.on_remark(fmt::format("agent {} is left out: {}", agent, excuse.reason));
}

// Returns whether another attempt would be among other agents or links.
bool Cycle::take_blame(const RunReport& report) {
  std::map<int, Excuse> lost = report.lost;
  lost.merge(find_culprits(part_, report, [this](const AgentEntry& agent) {
    return ledger_.stand_in(agent, horizon_of(whole_, number()));
  }));
  for (const auto& [place, excuse] : lost) {
    leave_out(part_.agents[place].name, excuse);
  }
  for (const auto& [name, reason] : report.lost_workers) {
    observer_.on_remark(fmt::format("worker {} is left out: {}", name, reason));
  }
  bool changed = !lost.empty() || !report.lost_workers.empty();
  for (const auto& [first, second] : report.links_down) {
    const NamePair link = std::minmax(part_.agents[first].name, part_.agents[second].name);
    memory_.note_link_down(link, number());
    if (links_down_.insert(link).second) {
      observer_.on_remark(fmt::format("the link between {} and {} is down", link.first, link.second));
      changed = true;
    }
  }
  return changed;
}

// A member that cannot store its part goes on with an earlier one. Where no stand-in covers that, it stays in
// and holds its room itself. Returns whether that takes another attempt.
bool Cycle::take_store_faults(const RunReport& report) {
  passed_over_.clear();
  bool changed = false;
  for (const auto& [place, fault] : report.store_faults) {
    const AgentEntry& agent = part_.agents[place];
    const Excuse excuse{Excuse::Cause::kStorage, "it cannot store its result: " + fault};
    const bool holds_room = report.outcomes[place].held;
    if (number() == 0 || ledger_.covers(agent) || (agent.held && !holds_room)) {
      leave_out(agent.name, excuse);
      changed = true;
    } else if (holds_room) {
      observer_.on_remark(fmt::format("agent {} only keeps its room: {}", agent.name, excuse.reason));
      passed_over_[agent.name] = excuse;
    } else {
      std::ranges::find(whole_.agents, agent.name, &AgentEntry::name)->held.emplace();
      changed = true;
    }
  }
  return changed;
}

Result Cycle::fail(Status status, std::string message) {
  count_absences();
  Result result = assemble_result({}, whole_.solver, {.cut_short = status, .message = std::move(message)});
  return complete(std::move(result), {});
}

Result Cycle::complete(Result result, const std::set<std::string>& held) const {
  result.cycle = number();
  result.absent = absences_;
  if (number() > 0) {
    std::vector<std::string>& unconfirmed = result.unconfirmed.emplace();
    for (const AgentEntry& agent : whole_.agents) {
      if (held.contains(agent.name) || unconfirmed_absentees_.contains(agent.name)) {
        unconfirmed.push_back(agent.name);
      }
    }
  }
  return result;
}

Excuses Cycle::without_schedule() const {
  Excuses all = excuses_;
  all.insert(passed_over_.begin(), passed_over_.end());
  return all;
}

}  // namespace saddlenet
