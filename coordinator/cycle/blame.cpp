// The part of Attempt that finds who or what holds a run up.
#include <fmt/core.h>

#include <algorithm>

#include "agent/shared/result/text.hpp"
#include "coordinator/cycle/attempt.hpp"
#include "coordinator/cycle/culprits.hpp"
#include "proto/protocol.hpp"

namespace saddlenet {
namespace {

/// A member is too slow if it has worked, or been suspended, for this share of an attempt, and so many times
/// as long as most.
constexpr double kSlowShare = 0.5;
constexpr double kSlowRatio = 8;
/// On busy machines all are suspended now and then, so a throttled one is also told by how little it is idle.
constexpr double kIdleRatio = 4;

constexpr const char* kLost = "it was lost during the solve";
constexpr const char* kThrottled = "it is too slow for the deadline, as its process keeps being suspended";

}  // namespace

void Attempt::watch_run() {
  // While rounds go on, only neighbours can say that an agent is lost: it may be cut off from us alone.
  const double timeout = settings_.peer_timeout_seconds;
  const auto lost = [&](const Member& member) {
    return !member.collected && member.silent_seconds > timeout;
  };
  const auto first_lost = std::ranges::find_if(members_, lost);
  if (first_lost != members_.end() && !terms_ &&
      (state_ == State::kSeeding || collected_ > 0 || std::ranges::all_of(members_, lost))) {
    cut_short(Status::kFailed,
              fmt::format("{} has been out of reach for {:g} s",
                          first_lost->name.empty() ? "a worker" : first_lost->title(), timeout));
  }
  // The agents keep the time limit themselves. This is for when none of them is able to.
  const std::optional<double> limit = problem_.solver.time_limit_seconds;
  if (state_ == State::kRunning && !stop_reason_ && limit && seconds_in_state_ > *limit + 1) {
    request_stop(Status::kTimeLimit);
  }
  if (stop_reason_ && seconds_since_stop_ > kLongestGraceSeconds + 1) {
    cut_short(*stop_reason_, "the agents did not stop in time");
  }
}

void Attempt::leave_out(Member& member, Excuse excuse) {
  cut_short(Status::kFailed, fmt::format("{}: {}", member.title(), excuse.reason));
  member.fault = std::move(excuse);
}

bool Attempt::is_far_busier_than_most(const Member& member) const {
  const auto is_far_quicker = [&](const Member& other) {
    return kSlowRatio * other.busy_seconds < member.busy_seconds ||
           (member.is_throttled() && kIdleRatio * member.idle_share() < other.idle_share());
  };
  return 2 * std::ranges::count_if(members_, is_far_quicker) >= std::ssize(members_);
}

std::optional<Excuse> Attempt::why_too_slow(int process) const {
  const Member& member = members_[process];
  const auto is_optional = [this](int agent) { return problem_.agents[agent].stand_in.has_value(); };
  if (member.is_worker || !std::ranges::all_of(placement_.agents[process], is_optional)) {
    return std::nullopt;
  }
  if (member.outsized && are_few_outsized(members_)) {
    return outsized_excuse();
  }
  const auto is_ready = [](const Member& other) { return other.stage >= wire::STAGE_READY; };
  const bool is_slow =
      state_ == State::kSeeding
          ? !is_ready(member) && 2 * std::ranges::count_if(members_, is_ready) >= std::ssize(members_)
          : member.busy_seconds > kSlowShare * member.run_seconds && is_far_busier_than_most(member);
  if (!is_slow) {
    return std::nullopt;
  }
  return Excuse{Excuse::Cause::kSlow, member.is_throttled() ? kThrottled : "it is too slow for the deadline"};
}

void Attempt::watch_deadline(const CycleTerms& terms, double now) {
  const double seconds_left = terms.deadline - now;
  if (seconds_left <= 0) {
    cut_short(problem_.solver.tolerance == 0 ? Status::kFailed : Status::kTimeLimit,
              "the agents had not finished by the deadline");
    return;
  }
  // The others must still have time to solve without a slow one.
  const bool is_late =
      seconds_in_state_ > std::max(seconds_left - kTiming.tick, kTiming.tick) && !stop_reason_;
  for (int process = 0; process < placement_.size(); ++process) {
    Member& member = members_[process];
    if (member.collected || !member.joined) {
      continue;
    }
    if (member.silent_seconds > terms.liveness_seconds) {
      leave_out(member, {Excuse::Cause::kAway, "it was silent for " + duration_text(terms.liveness_seconds)});
    } else if (member.silent_seconds > 4 * kTiming.tick && !member.checkpoints && !member.connected) {
      member.gone = true;
      leave_out(member, {Excuse::Cause::kAway, kLost});
    } else if (std::optional<Excuse> excuse = is_late ? why_too_slow(process) : std::nullopt) {
      leave_out(member, *std::move(excuse));
    } else if (member.silent_seconds > 3 * kTiming.tick && member.connected) {
      outbox_.probe(member.caller.connection);
    }
  }
}

void Attempt::find_blame(RunReport& report) const {
  if (report.cut_short != Status::kFailed) {
    return;
  }
  const bool fell_silent = ending_ && ending_->silence();
  const Member* first_lost = nullptr;
  for (int process = 0; process < placement_.size(); ++process) {
    const Member& member = members_[process];
    // One that was suspended for as long as the silence is back by now, and only its own clock tells.
    const bool overslept = fell_silent && terms_ && member.suspended_seconds > terms_->liveness_seconds / 2 &&
                           is_far_busier_than_most(member);
    if (member.fault || overslept || (fell_silent && !member.collected)) {
      blame(process,
            member.fault.value_or(overslept ? Excuse{Excuse::Cause::kSlow, kThrottled}
                                            : Excuse{Excuse::Cause::kAway, kLost}),
            report);
      first_lost = first_lost == nullptr ? &member : first_lost;
    }
  }
  if (fell_silent && first_lost == nullptr) {
    blame_links(report);
  } else if (fell_silent) {
    report.message = fmt::format("{} has been out of reach for {:g} s", first_lost->title(),
                                 terms_ ? terms_->liveness_seconds : settings_.peer_timeout_seconds);
  }
}

void Attempt::blame(int process, const Excuse& excuse, RunReport& report) const {
  const Member& member = members_[process];
  if (member.faulty_agent >= 0) {
    report.lost[member.faulty_agent] = excuse;
  } else if (member.is_worker) {
    report.lost_workers[member.name] = excuse.reason;
  } else {
    for (const int agent : placement_.agents[process]) {
      report.lost[agent] = excuse;
    }
  }
}

// A worker's agents have too many links to go round them, so one of the two ends must go.
void Attempt::blame_link(int process, int peer, RunReport& report) const {
  const auto [first, second] = std::minmax(process, peer);
  if (!members_[second].is_worker) {
    report.links_down.emplace_back(placement_.agents[process].front(), placement_.agents[peer].front());
    return;
  }
  const bool first_goes = members_[first].is_worker
                              ? members_[first].unheard.size() > members_[second].unheard.size()
                              : members_[second].unheard.size() <= 1 &&
                                    problem_.agents[placement_.agents[first].front()].stand_in;
  blame(first_goes ? first : second,
        {Excuse::Cause::kUnreachable,
         "its link to " + members_[first_goes ? second : first].title() + " is down"},
        report);
}

// Every process is alive, so the silence was a link's.
void Attempt::blame_links(RunReport& report) const {
  const auto misses = [this](int hearer, int teller) {
    return std::ranges::count(members_[hearer].unheard, teller) > 0;
  };
  std::string link_message;
  std::string address_message;
  for (int process = 0; process < std::ssize(members_); ++process) {
    const Member& member = members_[process];
    const std::vector<int>& peers = placement_.peers[process];
    const int agent = placement_.agents[process].front();
    const auto one_way = [&](int peer) { return misses(process, peer) && !misses(peer, process); };
    if (!peers.empty() && std::ranges::all_of(peers, one_way)) {
      const std::string reason = fmt::format(
          "its neighbours hear it, but cannot call it at {}; check its --advertise and its firewall",
          member.address);
      address_message = fmt::format("{}: {}", member.title(), reason);
      if (member.is_worker || (problem_.agents[agent].stand_in && peers.size() > 1)) {
        blame(process, {Excuse::Cause::kUnreachable, reason}, report);
        continue;
      }
    }
    for (const int peer : peers) {
      if (misses(process, peer)) {
        blame_link(process, peer, report);
        link_message =
            fmt::format("{} has been out of reach of {} for {:g} s; both are alive, so the link is down",
                        members_[peer].title(), member.name, settings_.peer_timeout_seconds);
      }
    }
  }
  if (!address_message.empty() || !link_message.empty()) {
    report.message = address_message.empty() ? link_message : address_message;
  }
}

}  // namespace saddlenet
