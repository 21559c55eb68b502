// The part of Roster that runs a cycle's attempts, and tells the members how it ended.
#include <algorithm>
#include <map>
#include <utility>

#include "agent/result/text.hpp"
#include "coordinator/serve/roster.hpp"
#include "coordinator/serve/seeds.hpp"

namespace saddlenet {

void Roster::find_held_run(const Problem& whole, const CycleTerms& terms, Excuses& excuses) {
  std::map<std::uint64_t, std::map<int, const wire::Report*>> holders;
  for (const auto& [name, presence] : presences_) {
    // Its cycle's number is all that tells a standing network's attempt from a leftover.
    if (const wire::Report& report = presence.report;
        answered(name) != nullptr && !excuses.contains(name) && terms.cycle > 0 &&
        report.attempt().cycle() == terms.cycle && !report.has_ending()) {
      holders[report.run()][report.process()] = &report;
    }
  }
  for (const auto& [run, group] : holders) {
    if (const wire::Attempt& attempt = group.begin()->second->attempt();
        std::ssize(group) == attempt.process_count()) {
      held_run_ = run;
      held_placement_ = attempt.placement();
    }
  }
  if (held_run_ != 0) {
    // Workers that came since then sit this attempt out.
    std::stable_partition(pool_.begin(), pool_.end(), [this](const std::string& name) {
      return presences_.at(name).report.run() == held_run_;
    });
    held_workers_ = std::ranges::count(
        pool_, held_run_, [this](const std::string& name) { return presences_.at(name).report.run(); });
  }
  for (const AgentEntry& agent : whole.agents) {
    if (const Presence* presence = answered(agent.name);
        held_run_ != 0 && presence != nullptr && presence->report.run() != held_run_) {
      excuses.emplace(agent.name, "it was not in the solve that an earlier coordinator began");
    }
  }
}

RunReport Roster::attempt(const Problem& part, const CycleTerms& terms, RunObserver& observer) {
  RunReport refused{.cut_short = Status::kFailed, .message = "an agent was refused"};
  for (int place = 0; pool_.empty() && place < std::ssize(part.agents); ++place) {
    if (is_hosted(part.agents[place])) {
      refused.lost[place] = kNoWorker;
    }
  }
  if (!refused.lost.empty()) {
    return refused;
  }
  const std::uint64_t held_run = std::exchange(held_run_, 0);
  const Placement placement = place_on_workers(
      part, static_cast<int>(held_run != 0 && held_workers_ > 0 ? held_workers_ : std::ssize(pool_)));
  const std::vector<std::string> workers(pool_.begin(), pool_.begin() + placement.workers);
  const bool is_held = held_run != 0 && digest_of_placement(part, placement, workers) == held_placement_;
  Service service(loop_, gate_, part, placement,
                  {.serve = options_,
                   .terms = terms,
                   .held_run = is_held ? held_run : 0,
                   .worker_policy = options_.workers,
                   .workers = workers},
                  observer);
  struct Leaving {
    Service*& service;
    ~Leaving() { service = nullptr; }
  };
  const Leaving leaving{service_ = &service};
  taking_part_.clear();
  const auto is_admitted = [&](const std::string& name) {
    taking_part_.insert(name);
    const Presence& presence = presences_.at(name);
    return service.hear(presence.report, presence.caller);
  };
  for (int place = 0; place < std::ssize(part.agents); ++place) {
    if (!is_hosted(part.agents[place]) && !is_admitted(part.agents[place].name)) {
      refused.lost[place] = "it was refused";
    }
  }
  for (const std::string& name : workers) {
    if (!is_admitted(name)) {
      refused.lost_workers[name] = "it was refused";
    }
  }
  RunReport report = refused.lost.empty() && refused.lost_workers.empty() ? service.serve() : refused;
  std::erase_if(pool_, [&](const std::string& name) { return report.lost_workers.contains(name); });
  return report;
}

void Roster::close(const Result& result) {
  closing_ = closing_of(result);
  closing_->set_after_attempts(true);
  agreed_.clear();
  for (const AgentResult& agent : result.agents) {
    agreed_.insert(agent.name);
  }
  left_out_.clear();
  for (const Absence& absence : result.absent.value_or(std::vector<Absence>())) {
    left_out_[absence.name] = absence.reason;
  }
  for (const auto& [name, presence] : presences_) {
    // One that came in mid-cycle was neither in nor out.
    if (presence.refusal.empty() && (presence.report.worker() || agreed_.contains(name) ||
                                     left_out_.contains(name) || !is_usable(result))) {
      send_closing(name, presence);
    }
  }
}

void Roster::send_closing(const std::string& name, const Presence& presence) {
  wire::Order order;
  order.mutable_release();
  wire::Closing& closing = *order.mutable_closing() = closing_.value_or(wire::Closing());
  if (const auto excuse = left_out_.find(name); excuse != left_out_.end()) {
    closing.set_status(wire::STATUS_FAILED);
    closing.set_message(valid_utf8("this agent was left out: " + excuse->second));
  }
  closing.set_agreed(closing.agreed() && agreed_.contains(name));
  gate_.send(presence.caller.connection, order);
}

}  // namespace saddlenet
