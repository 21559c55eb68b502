#include "coordinator/serve/roster.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <csignal>

#include "agent/io/revisions.hpp"
#include "agent/model/limits.hpp"
#include "agent/result/text.hpp"
#include "coordinator/serve/seeds.hpp"

namespace saddlenet {
namespace {

/// Before the first cycle it waits until nobody new has come for this long: longer than a daemon's calls are
/// apart. The shorter time is for where nobody is known to be missing.
constexpr double kMissingSeconds = 5;
constexpr double kUnknownSeconds = 2.5;
constexpr double kFarewellSeconds = 2;

std::string unfit_for_method(const AgentEntry& agent, const MethodSpec* method) {
  if (method != nullptr && method->needs.curvature && !agent.source && agent.allows_curvature == false) {
    return fmt::format("`{}` needs its --allow-curvature", method->name);
  }
  if (method != nullptr && method->needs.models && agent.supplied_by_program) {
    return fmt::format("`{}` needs a model, and it is supplied by a program", method->name);
  }
  return "";
}

}  // namespace

Roster::Roster(Gate::Options gate, CoordinateOptions options, RunObserver& log)
    : options_(std::move(options)),
      log_(log),
      gate_(loop_, std::move(gate), [&log](const std::string& text) { log.on_notice(text); }) {
  gate_.pass_to([this](const wire::Report& report, const Caller& caller) { hear(report, caller); });
  loop_.on_signals({SIGINT, SIGTERM, kDetachSignal}, [this](int number) {
    (number == kDetachSignal ? detaching_ : stopping_) = true;
    if (service_ != nullptr) {
      number == kDetachSignal ? service_->detach() : service_->interrupt();
    }
  });
  log.on_remark("listening for agents on " + gate_.address().text());
}

template <class Done>
void Roster::wait_for(double time, Done done) {
  constexpr double kLookEverySeconds = 0.25;
  loop_.poll();
  while (!stopping_ && !detaching_ && !done() && now() < time) {
    alarm_.start(std::min(time - now(), kLookEverySeconds));
    loop_.wait();
    loop_.poll();
  }
  if (detaching_) {
    throw Detached();
  }
}

bool Roster::wait_until(double time) {
  wait_for(time, [] { return false; });
  return !stopping_;
}

std::string Roster::vet(const wire::Report& report, const Caller& caller) const {
  const auto listed = listed_.find(report.name());
  if (report.worker()) {
    if (std::string why = options_.workers.objection(report.name(), listed != listed_.end()); !why.empty()) {
      return why;
    }
  } else if (listed == listed_.end() ? !open_ : listed->second) {
    return listed == listed_.end() ? options_.workers.refusal_of_stranger() : kHostedByWorkers;
  }
  if (std::string why = release_mismatch(report, {}); !why.empty()) {
    return why;
  }
  if (listed == listed_.end() && !report.worker() && !report.has_own_model()) {
    return "the problem does not list it, so it needs its own --model";
  }
  return report.complaint().empty() ? address_fault(report, caller) : "";
}

void Roster::hear(const wire::Report& report, const Caller& caller) {
  const std::string& name = report.name();
  const bool taking_part = service_ != nullptr && taking_part_.contains(name);
  if (taking_part && !service_->hear(report, caller)) {
    return;
  }
  const auto known = presences_.find(name);
  if (!taking_part && known != presences_.end() && known->second.refusal.empty() &&
      known->second.report.incarnation() != report.incarnation() &&
      now() - known->second.heard_at < kTakeoverSeconds &&
      gate_.is_connected(known->second.caller.connection)) {
    gate_.refuse(report, caller, duplicate_name(known->second.caller));
    return;
  }
  const std::string refusal = vet(report, caller);
  if (!refusal.empty()) {
    gate_.refuse(report, caller, refusal);
  }
  if (report.worker() && refusal.empty() && gate_.has_keys()) {
    worker_keys_.insert(name);
  }
  const bool is_member = report.worker()
                             ? refusal.empty()
                             : listed_.contains(name) || (open_ && (refusal.empty() || gate_.has_keys()));
  if (known == presences_.end() && (!is_member || presences_.size() >= limits::kAgents)) {
    return;
  }
  last_arrival_ = known == presences_.end() ? now() : last_arrival_;
  Presence& presence = presences_[name];
  presence.called = presence.caller.connection == caller.connection ? presence.called : 0;
  presence.report = report;
  presence.report.clear_progress();
  presence.report.clear_results();
  presence.caller = caller;
  presence.heard_at = now();
  presence.refusal = refusal;
  if (taking_part || !refusal.empty()) {
    return;
  }
  if (!report.complaint().empty()) {
    gate_.notice(fmt::format("{} {} cannot start: {:.1000}", report.worker() ? "worker" : "agent", name,
                             report.complaint()));
    presence.called = 0;
  }
  // It was away when that cycle closed.
  if (closing_ && report.run() == closing_->run() && report.stage() == wire::STAGE_ENDED) {
    send_closing(name, presence);
  }
  call(presence);
}

void Roster::call(Presence& presence) {
  if (presence.called != roll_call_ && presence.refusal.empty()) {
    wire::Order order;
    order.set_roll_call(roll_call_);
    const bool sent = gate_.send(presence.caller.connection, order) == Listener::Reply::kQueued;
    presence.called = sent ? roll_call_ : 0;
  }
}

const Roster::Presence* Roster::answered(const std::string& name) const {
  const auto found = presences_.find(name);
  const bool there = found != presences_.end() && found->second.report.roll_call() == roll_call_ &&
                     found->second.refusal.empty() && gate_.trusts(name, found->second.caller.key);
  return there ? &found->second : nullptr;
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
  return std::ssize(workers_present()) >= std::min<std::ptrdiff_t>(options_.workers.count, hosted);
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

bool Roster::has_everyone(const Problem& whole) const {
  return std::ranges::all_of(
      whole.agents, [this](const AgentEntry& agent) { return is_hosted(agent) || answered(agent.name); });
}

void Roster::add_newcomers(Problem& whole) {
  // Workers may come under ever new names.
  constexpr double kForgetWorkerSeconds = 600;
  open_ = whole.members.open;
  listed_.clear();
  std::erase_if(whole.agents, [](const AgentEntry& agent) { return !agent.is_listed; });
  for (const AgentEntry& agent : whole.agents) {
    listed_.emplace(agent.name, is_hosted(agent));
  }
  std::set<std::string> names = gate_.trusted_names();
  std::erase_if(names, [this](const std::string& name) {
    return worker_keys_.contains(name) || options_.workers.is_reserved(name);
  });
  std::erase_if(presences_, [&](const auto& entry) {
    const auto& [name, presence] = entry;
    return !gate_.trusts(name, presence.caller.key) ||
           (presence.report.worker() ? now() - presence.heard_at > kForgetWorkerSeconds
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

void Roster::gather(const Problem& whole) {
  Problem expected = whole;
  add_newcomers(expected);
  const bool all_are_known = (!open_ || gate_.has_keys()) && !expected.agents.empty();
  if (options_.workers.count > 0 && open_ && options_.workers.names.empty()) {
    log_.on_notice(
        "warning: any member could join as a worker, and be sent others' models; give --worker-names");
  }
  double reminded_at = now();
  const bool timed = options_.join_timeout_seconds > 0;
  const double began = now();
  // A single run waits for those that it cannot do without. Its time limit leaves the rest time to solve.
  const double limit = options_.standing ? HUGE_VAL : whole.solver.time_limit_seconds.value_or(HUGE_VAL);
  wait_for(began + std::min(timed ? options_.join_timeout_seconds : HUGE_VAL, 0.8 * limit), [&] {
    if (!has_its_workers(expected)) {
      if (now() - reminded_at > kReminderSeconds) {
        reminded_at = now();
        log_.on_remark(fmt::format("still waiting for workers: {} of {} are here", workers_present().size(),
                                   options_.workers.count));
      }
      return false;
    }
    const bool quorum = has_quorum(expected);
    const bool everyone = quorum && has_everyone(expected);
    const double quiet_seconds = now() - last_arrival_;
    if (everyone) {
      return all_are_known || quiet_seconds > kUnknownSeconds;
    }
    return (quorum && now() > began + limit / 3) ||
           (!timed && (quorum || options_.standing) && quiet_seconds > kMissingSeconds);
  });
}

std::string Roster::enrol(AgentEntry& agent, const Problem& whole, const CycleTerms& terms) {
  if (is_hosted(agent)) {
    return pool_.empty() ? kNoWorker : "";
  }
  const auto known = presences_.find(agent.name);
  if (known != presences_.end() && !known->second.refusal.empty()) {
    return "it was refused: " + known->second.refusal;
  }
  const bool connected = known != presences_.end() && gate_.is_connected(known->second.caller.connection);
  if (known != presences_.end() && !known->second.report.complaint().empty()) {
    return fmt::format("it cannot start: {:.1000}", known->second.report.complaint());
  }
  const Presence* presence = answered(agent.name);
  if (!connected || presence == nullptr) {
    return connected ? "it did not answer within " + duration_text(terms.patience_seconds) : "it is away";
  }
  const std::vector<int> allowed = agent.couplings;
  try {
    accept_own_model(presence->report, *whole.public_data, agent);
  } catch (const std::runtime_error& error) {
    return "it" + std::string(error.what()).substr(("agent " + agent.name).size());
  }
  for (const int coupling : agent.couplings) {
    if (!agent.is_listed && !std::ranges::binary_search(allowed, coupling)) {
      return fmt::format(R"(it contributes to "{}", which "members" does not allow)",
                         whole.public_data->couplings[coupling].name);
    }
  }
  return unfit_for_method(agent, whole.solver.method);
}

void Roster::renew_pool() {
  std::vector<std::string> earlier = std::exchange(pool_, workers_present());
  std::erase_if(pool_, [this](const std::string& name) {
    return !gate_.is_connected(presences_.at(name).caller.connection);
  });
  std::ranges::sort(earlier);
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

Excuses Roster::call_roll(Problem& whole, const CycleTerms& terms) {
  add_newcomers(whole);
  const double began = now();
  ++roll_call_;
  for (auto& entry : presences_) {
    call(entry.second);
  }
  wait_for(std::min(began + terms.patience_seconds, terms.deadline), [&] {
    // One that has long been silent has had its chance.
    const double long_ago = began - std::max(terms.patience_seconds, kUnknownSeconds);
    return (!options_.standing || has_quorum(whole)) &&
           std::ranges::none_of(presences_, [&](const auto& entry) {
             const Presence& presence = entry.second;
             return presence.called == roll_call_ && presence.report.roll_call() != roll_call_ &&
                    presence.heard_at > long_ago;
           });
  });
  add_newcomers(whole);
  renew_pool();
  Excuses excuses;
  for (AgentEntry& agent : whole.agents) {
    if (std::string why = enrol(agent, whole, terms); !why.empty()) {
      excuses[agent.name] = std::move(why);
    }
  }
  if (std::exchange(first_cycle_, false)) {
    find_held_run(whole, terms, excuses);
  }
  return excuses;
}

void Roster::leave() {
  stopping_ = detaching_ = false;
  wait_for(now() + kFarewellSeconds, [this] {
    return std::ranges::none_of(presences_, [this](const auto& entry) {
      return entry.second.report.run() != 0 && now() - entry.second.heard_at < 1;
    });
  });
}

}  // namespace saddlenet
