#include "coordinator/cycle/cycle.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "agent/result/text.hpp"
#include "coordinator/run/assemble.hpp"
#include "coordinator/run/summary.hpp"
#include "coordinator/seeding/seeding.hpp"

namespace saddlenet {
namespace {

class Cycle {
 public:
  Cycle(Problem whole, const CycleTerms& terms, Venue& venue, Memory& memory, CycleObserver& observer)
      : whole_(std::move(whole)), terms_(terms), venue_(venue), memory_(memory), observer_(observer) {}

  // Each attempt that gives no result takes away an agent, a worker, a link or the warm start, so this ends.
  Result hold() {
    std::optional<Result> result;
    try {
      excuses_ = venue_.call_roll(whole_, terms_);
      for (const AgentEntry& agent : whole_.agents) {
        if (!agent.fault.empty()) {
          excuses_[agent.name] = agent.fault;
        }
      }
      while (!result) {
        result = try_once();
      }
    } catch (const std::runtime_error& error) {
      result = failure(Status::kFailed, error.what());
    }
    result->cycle = terms_.cycle;
    result->absent = absences();
    if (is_usable(*result)) {
      memory_.note_agreed(*result);
    }
    return *std::move(result);
  }

 private:
  [[nodiscard]] Result failure(Status status, std::string message) const {
    return failed_cycle(terms_.cycle, whole_.solver, status, std::move(message));
  }

  [[nodiscard]] std::vector<Absence> absences() const {
    std::vector<Absence> absent;
    for (const AgentEntry& agent : whole_.agents) {
      if (const auto excuse = excuses_.find(agent.name); excuse != excuses_.end()) {
        absent.push_back({agent.name, excuse->second, memory_.stand_in(agent, whole_, terms_.cycle)});
      }
    }
    return absent;
  }

  [[nodiscard]] std::vector<Participant> participants() const {
    std::vector<Participant> present;
    for (int place = 0; place < std::ssize(whole_.agents); ++place) {
      if (const AgentEntry& agent = whole_.agents[place]; !excuses_.contains(agent.name)) {
        present.push_back({place, agent.name, !agent.stand_in});
      }
    }
    return present;
  }

  /// Throws std::runtime_error unless the cycle can go on with those that are left.
  void require_quorum() const {
    std::vector<Absence> missed;
    for (const AgentEntry& agent : whole_.agents) {
      if (!agent.stand_in && excuses_.contains(agent.name)) {
        missed.push_back({agent.name, excuses_.at(agent.name), {}});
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

  Rewired link_members() {
    const std::vector<Participant> present = participants();
    std::set<NamePair> avoided = memory_.doubtful_links(terms_.cycle);
    avoided.insert(links_down_.begin(), links_down_.end());
    Rewired rewired = rewire(whole_.wiring, present, avoided);
    if (rewired.linked.size() < present.size() && avoided != links_down_) {
      rewired = rewire(whole_.wiring, present, links_down_);
    }
    for (const Participant& agent : present) {
      if (!std::ranges::binary_search(rewired.linked, agent.place, {}, &Participant::place)) {
        excuses_[agent.name] = "no working link that the problem allows joins it to the rest";
      }
    }
    return rewired;
  }

  /// The problem of the members that are present, with room kept for the others.
  [[nodiscard]] Problem narrow_to(Rewired rewired) const {
    PublicData public_data = *whole_.public_data;
    for (const Absence& absence : absences()) {
      for (const NamedValues& rows : absence.stand_in) {
        std::vector<double>& rhs = std::ranges::find(public_data.couplings, rows.name, &Coupling::name)->rhs;
        std::ranges::transform(rhs, rows.values, rhs.begin(), std::minus{});
      }
    }
    Problem part{.public_data = std::make_shared<const PublicData>(std::move(public_data)),
                 .network = std::move(rewired.network),
                 .solver = whole_.solver,
                 .shift = whole_.shift};
    for (const Participant& agent : rewired.linked) {
      part.agents.push_back(whole_.agents[agent.place]);
    }
    return part;
  }

  std::optional<Result> try_once() {
    if (!venue_.wait_until(0)) {
      return failure(Status::kInterrupted, "interrupted by a signal");
    }
    require_quorum();
    Rewired rewired = link_members();
    require_quorum();
    Problem part = narrow_to(std::move(rewired));
    const bool warm = memory_.start_warm(part, terms_.cycle);
    const double seconds_left = terms_.deadline - venue_.now();
    if (seconds_left <= 0) {
      throw std::runtime_error("the deadline passed before the members could solve");
    }
    if (std::isfinite(seconds_left)) {
      // The agents need a moment to start, and to agree on a last round.
      part.solver.time_limit_seconds = seconds_left - std::min(1.0, seconds_left / 5);
    }
    const SolverOptions options = resolve_options(part);
    RunReport report = venue_.attempt(part, terms_, observer_.on_attempt(part, options));
    const bool regrouping = take_blame(part, report);
    Result result = assemble_result(part, options, std::move(report));
    result.cycle = terms_.cycle;
    if (!regrouping || result.status == Status::kFailed) {
      memory_.note_point(result);
    }
    const bool spoilt_start = warm && result.status == Status::kInaccurate;
    if (spoilt_start) {
      memory_.forget_point();
    }
    return regrouping || spoilt_start ? std::nullopt : std::optional(std::move(result));
  }

  /// Returns whether another attempt would be among other agents or links.
  bool take_blame(const Problem& part, const RunReport& report) {
    std::map<int, std::string> lost = report.lost;
    for (int place = 0; place < std::ssize(report.outcomes); ++place) {
      // A required agent's own verdict is the cycle's.
      const AgentEntry& agent = part.agents[place];
      if (const Outcome& outcome = report.outcomes[place];
          agent.stand_in && blames_own_model(outcome, agent.name)) {
        lost.emplace(place, outcome.message.substr(fault_heading(agent.name).size()));
      }
    }
    for (const auto& [place, reason] : lost) {
      excuses_[part.agents[place].name] = reason;
      observer_.on_regrouping(fmt::format("agent {} is left out: {}", part.agents[place].name, reason));
    }
    for (const auto& [name, reason] : report.lost_workers) {
      observer_.on_regrouping(fmt::format("worker {} is left out: {}", name, reason));
    }
    bool changed = !lost.empty() || !report.lost_workers.empty();
    for (const auto& [first, second] : report.links_down) {
      const NamePair link = std::minmax(part.agents[first].name, part.agents[second].name);
      memory_.note_link_down(link, terms_.cycle);
      if (links_down_.insert(link).second) {
        observer_.on_regrouping(fmt::format("the link between {} and {} is down", link.first, link.second));
        changed = true;
      }
    }
    return changed;
  }

  Problem whole_;
  const CycleTerms& terms_;
  Venue& venue_;
  Memory& memory_;
  CycleObserver& observer_;
  Excuses excuses_;
  std::set<NamePair> links_down_;  ///< In this cycle.
};

}  // namespace

CycleTerms cycle_terms(std::int64_t cycle, double now, std::optional<double> seconds,
                       double peer_timeout_seconds) {
  const double allowed = seconds.value_or(HUGE_VAL);
  // There is time for a few losses in a row. But agents show signs of life only four times a second.
  return {cycle, now + allowed, std::min(peer_timeout_seconds, std::max(allowed / 5, 0.75))};
}

Result hold_cycle(Problem whole, const CycleTerms& terms, Venue& venue, Memory& memory,
                  CycleObserver& observer) {
  return Cycle(std::move(whole), terms, venue, memory, observer).hold();
}

Result failed_cycle(std::int64_t cycle, const SolverOptions& options, Status status, std::string message) {
  Result result = assemble_result({}, options, {.cut_short = status, .message = std::move(message)});
  result.cycle = cycle;
  result.absent.emplace();
  return result;
}

}  // namespace saddlenet
