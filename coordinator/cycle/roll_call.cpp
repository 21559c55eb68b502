// The part of Roster that finds out who can take part.
#include <fmt/core.h>

#include <algorithm>

#include "agent/shared/result/text.hpp"
#include "coordinator/cycle/roster.hpp"
#include "coordinator/cycle/seeds.hpp"

namespace saddlenet {
namespace {

std::optional<Excuse> unfit_for_method(const AgentEntry& agent, const MethodSpec* method) {
  if (method != nullptr && method->needs.curvature && !agent.source && agent.allows_curvature == false) {
    return Excuse{Excuse::Cause::kRefused, fmt::format("`{}` needs its --allow-curvature", method->name)};
  }
  if (method != nullptr && method->needs.models && agent.supplied_by_program) {
    return Excuse{Excuse::Cause::kRefused,
                  fmt::format("`{}` needs a model, and it is supplied by a program", method->name)};
  }
  return std::nullopt;
}

}  // namespace

void Roster::call(Presence& presence) {
  if (presence.called != roll_call_ && presence.refusal.empty() && presence.connected) {
    wire::Order order;
    order.set_roll_call(roll_call_);
    outbox_.send(presence.caller.connection, order);
    presence.called = roll_call_;
  }
}

void Roster::call_roll() {
  roll_call_ = outbox_.new_id();
  for (auto& entry : presences_) {
    call(entry.second);
  }
}

bool Roster::is_lagging(const Presence& presence) const {
  return presence.called == roll_call_ && presence.report.roll_call() != roll_call_;
}

void Roster::probe_laggards() {
  for (const auto& [name, presence] : presences_) {
    if (is_lagging(presence)) {
      outbox_.probe(presence.caller.connection);
    }
  }
}

const Roster::Presence* Roster::answered(const std::string& name) const {
  const Presence* found = find(name);
  const bool there = found != nullptr && found->connected && found->report.roll_call() == roll_call_ &&
                     found->refusal.empty() && trusts(name, found->caller.key);
  return there ? found : nullptr;
}

std::vector<std::string> Roster::workers_present() const {
  std::vector<std::string> names;
  for (const auto& [name, presence] : presences_) {
    if (presence.report.worker() && presence.report.complaint().empty() && answered(name) != nullptr) {
      names.push_back(name);
    }
  }
  return names;
}

bool Roster::has_its_workers(const Problem& whole) const {
  const auto hosted =
      std::ranges::count_if(whole.agents, [this](const AgentEntry& agent) { return is_hosted(agent); });
  return std::ssize(workers_present()) >= std::min<std::ptrdiff_t>(settings_.workers.count, hosted);
}

bool Roster::has_quorum(const Problem& whole) const {
  const bool any_worker = !workers_present().empty();
  std::ptrdiff_t count = std::ranges::count_if(presences_, [this](const auto& entry) {
    return !entry.second.report.worker() && answered(entry.first) != nullptr;
  });
  for (const AgentEntry& agent : whole.agents) {
    if (!agent.stand_in && !(is_hosted(agent) ? any_worker : answered(agent.name) != nullptr)) {
      return false;
    }
    count += is_hosted(agent) && any_worker ? 1 : 0;
  }
  return count >= whole.members.minimum;
}

bool Roster::has_gathered(const Problem& whole, double began, double now) const {
  // A single run waits for those that it cannot do without. Its time limit leaves the rest time to solve.
  const double limit = settings_.standing ? HUGE_VAL : whole.solver.time_limit_seconds.value_or(HUGE_VAL);
  const bool timed = settings_.join_timeout_seconds > 0;
  if (now >= began + std::min(timed ? settings_.join_timeout_seconds : HUGE_VAL, 0.8 * limit)) {
    return true;
  }
  if (!has_its_workers(whole)) {
    return false;
  }
  const bool quorum = has_quorum(whole);
  const auto is_there = [this](const AgentEntry& agent) { return is_hosted(agent) || answered(agent.name); };
  const double quiet_seconds = now - last_arrival_;
  if (quorum && std::ranges::all_of(whole.agents, is_there)) {
    const bool all_are_known = (!open_ || settings_.has_keys) && !whole.agents.empty();
    return all_are_known || quiet_seconds > kTiming.alive;
  }
  return (quorum && now > began + limit / 3) ||
         (!timed && (quorum || settings_.standing) && quiet_seconds > kTiming.gathering);
}

bool Roster::has_answers(const Problem& whole, double long_ago) const {
  return std::ranges::none_of(presences_,
                              [&](const auto& entry) {
                                return is_lagging(entry.second) && entry.second.heard_at > long_ago;
                              }) &&
         (!settings_.standing || has_quorum(whole));
}

std::optional<Excuse> Roster::enrol(AgentEntry& agent, const Problem& whole, const CycleTerms& terms) {
  using enum Excuse::Cause;
  if (is_hosted(agent)) {
    return std::nullopt;
  }
  const Presence* known = find(agent.name);
  if (known != nullptr && !known->refusal.empty()) {
    return Excuse{kRefused, "it was refused: " + known->refusal};
  }
  if (known != nullptr && !known->report.complaint().empty()) {
    return Excuse{kModel, fmt::format("it cannot start: {:.1000}", known->report.complaint())};
  }
  if (answered(agent.name) == nullptr) {
    return Excuse{kAway, known != nullptr && known->connected
                             ? "it did not answer within " + duration_text(terms.liveness_seconds)
                             : "it is away"};
  }
  const std::vector<int> allowed = agent.couplings;
  if (const std::string why = accept_own_model(known->report, *whole.public_data, agent); !why.empty()) {
    return Excuse{kModel, "it " + why};
  }
  for (const int coupling : agent.couplings) {
    if (!agent.is_listed && !std::ranges::binary_search(allowed, coupling)) {
      return Excuse{kRefused, fmt::format(R"(it contributes to "{}", which "members" does not allow)",
                                          whole.public_data->couplings[coupling].name)};
    }
  }
  return unfit_for_method(agent, whole.solver.method);
}

void Roster::renew_pool() {
  const std::vector<std::string> earlier = std::exchange(pool_, workers_present());
  const auto tell = [this](const auto& names, const auto& others, const char* change) {
    for (const std::string& name : names) {
      if (!std::ranges::binary_search(others, name)) {
        log_.on_remark(
            fmt::format("worker {} has {} the pool, which now has {}", name, change, pool_.size()));
      }
    }
  };
  tell(earlier, pool_, "left");
  tell(pool_, earlier, "joined");
}

Excuses Roster::enrol(Problem& whole, const CycleTerms& terms) {
  renew_pool();
  Excuses excuses;
  for (AgentEntry& agent : whole.agents) {
    if (std::optional<Excuse> excuse = enrol(agent, whole, terms)) {
      excuses[agent.name] = *std::move(excuse);
    }
  }
  return excuses;
}

Excuses Roster::unhosted(const Problem& whole) const {
  Excuses excuses;
  for (const AgentEntry& agent : whole.agents) {
    if (pool_.empty() && is_hosted(agent)) {
      excuses[agent.name] = {Excuse::Cause::kAway, "no worker is there to host it"};
    }
  }
  return excuses;
}

std::optional<Roster::HeldRun> Roster::find_held_run(std::int64_t cycle, const Excuses& excuses) const {
  std::map<std::uint64_t, std::map<int, const wire::Report*>> holders;
  for (const auto& [name, presence] : presences_) {
    if (const wire::Report& report = presence.report; answered(name) != nullptr && !excuses.contains(name) &&
                                                      cycle > 0 && report.attempt().cycle() == cycle &&
                                                      !report.has_ending() && !report.own_model().changed()) {
      holders[report.run()][report.process()] = &report;
    }
  }
  for (const auto& [run, group] : holders) {
    const wire::Attempt& attempt = group.begin()->second->attempt();
    if (std::ssize(group) != attempt.process_count()) {
      continue;
    }
    HeldRun held{run, attempt.digest()};
    for (const auto& [name, presence] : presences_) {
      if (presence.report.worker() && presence.report.run() == run) {
        held.workers.push_back(name);
      } else if (!presence.report.worker() && presence.report.run() != run) {
        held.latecomers[name] = {Excuse::Cause::kAway,
                                 "it was not in the solve that an earlier coordinator began"};
      }
    }
    return held;
  }
  return std::nullopt;
}

}  // namespace saddlenet
