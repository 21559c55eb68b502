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
  if (!listed_.contains(report.name()) && !open_) {
    return "the problem has no agent of that name";
  }
  if (std::string why = release_mismatch(report, {}); !why.empty()) {
    return why;
  }
  if (!listed_.contains(report.name()) && !report.has_own_model()) {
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
  const bool is_member = listed_.contains(name) || (open_ && (refusal.empty() || gate_.has_keys()));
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
    gate_.notice(fmt::format("agent {} cannot start: {:.1000}", name, report.complaint()));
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

bool Roster::has_quorum(const Problem& whole) const {
  const auto there = [this](const auto& entry) { return answered(entry.first) != nullptr; };
  return std::ranges::all_of(
             whole.agents,
             [this](const AgentEntry& agent) { return agent.stand_in || answered(agent.name); }) &&
         std::ranges::count_if(presences_, there) >= whole.members.minimum;
}

bool Roster::has_everyone(const Problem& whole) const {
  return std::ranges::all_of(whole.agents, [this](const AgentEntry& agent) { return answered(agent.name); });
}

void Roster::add_newcomers(Problem& whole) {
  open_ = whole.members.open;
  listed_.clear();
  std::erase_if(whole.agents, [](const AgentEntry& agent) { return !agent.is_listed; });
  for (const AgentEntry& agent : whole.agents) {
    listed_.insert(agent.name);
  }
  std::set<std::string> names = gate_.trusted_names();
  std::erase_if(presences_, [&](const auto& entry) {
    return !gate_.trusts(entry.first, entry.second.caller.key) || (!open_ && !listed_.contains(entry.first));
  });
  for (const auto& entry : presences_) {
    names.insert(entry.first);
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
  const bool timed = options_.join_timeout_seconds > 0;
  const double began = now();
  // A single run waits for those that it cannot do without. Its time limit leaves the rest time to solve.
  const double limit = options_.standing ? HUGE_VAL : whole.solver.time_limit_seconds.value_or(HUGE_VAL);
  wait_for(began + std::min(timed ? options_.join_timeout_seconds : HUGE_VAL, 0.8 * limit), [&] {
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

void Roster::find_held_run(const Problem& whole, const CycleTerms& terms, Excuses& excuses) {
  std::map<std::uint64_t, std::vector<const wire::Report*>> holders;
  for (const AgentEntry& agent : whole.agents) {
    if (const Presence* presence = answered(agent.name);
        presence != nullptr && !excuses.contains(agent.name)) {
      const wire::Report& report = presence->report;
      std::vector<const wire::Report*>& group = holders[report.run()];
      // Its cycle's number is all that tells a standing network's attempt from a leftover.
      if (terms.cycle > 0 && report.attempt().cycle() == terms.cycle && !report.has_ending() &&
          report.process() == std::ssize(group)) {
        group.push_back(&report);
      }
    }
  }
  for (const auto& [run, group] : holders) {
    if (!group.empty() && std::ssize(group) == group.front()->attempt().agent_count()) {
      held_run_ = run;
    }
  }
  for (const AgentEntry& agent : whole.agents) {
    if (const Presence* presence = answered(agent.name);
        held_run_ != 0 && presence != nullptr && presence->report.run() != held_run_) {
      excuses.emplace(agent.name, "it was not in the solve that an earlier coordinator began");
    }
  }
}

RunReport Roster::attempt(const Problem& part, const CycleTerms& terms, RunObserver& observer) {
  Service::Options options{.serve = options_, .terms = terms, .held_run = std::exchange(held_run_, 0)};
  Service service(loop_, gate_, part, place_agents(part.network, part.network.agent_count),
                  std::move(options), observer);
  struct Leaving {
    Service*& service;
    ~Leaving() { service = nullptr; }
  };
  const Leaving leaving{service_ = &service};
  taking_part_.clear();
  RunReport refused{.cut_short = Status::kFailed, .message = "an agent was refused"};
  for (int place = 0; place < std::ssize(part.agents); ++place) {
    const std::string& name = *taking_part_.insert(part.agents[place].name).first;
    if (const Presence& presence = presences_.at(name); !service.hear(presence.report, presence.caller)) {
      refused.lost[place] = "it was refused";
    }
  }
  return refused.lost.empty() ? service.serve() : refused;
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
    if (presence.refusal.empty() &&
        (agreed_.contains(name) || left_out_.contains(name) || !is_usable(result))) {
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

void Roster::leave() {
  stopping_ = detaching_ = false;
  wait_for(now() + kFarewellSeconds, [this] {
    return std::ranges::none_of(presences_, [this](const auto& entry) {
      return entry.second.report.run() != 0 && now() - entry.second.heard_at < 1;
    });
  });
}

}  // namespace saddlenet
