// The part of Service that finds who or what holds a run up.
#include <fmt/core.h>

#include <algorithm>

#include "agent/result/text.hpp"
#include "coordinator/serve/service.hpp"
#include "proto/protocol.hpp"

namespace saddlenet {
namespace {

/// A member is too slow if it has worked for this share of an attempt, and so many times as long as most.
constexpr double kSlowShare = 0.5;
constexpr double kSlowRatio = 8;

}  // namespace

void Service::watch_run() {
  // While rounds go on, only neighbours can say that an agent is lost: it may be cut off from us alone.
  const double timeout = options_.serve.peer_timeout_seconds;
  const auto lost = [&](const Member& member) {
    return !member.collected && member.silent_seconds > timeout;
  };
  const auto first_lost = std::ranges::find_if(members_, lost);
  if (first_lost != members_.end() && !options_.terms &&
      (step_ == Step::kSeeding || collected_ > 0 || std::ranges::all_of(members_, lost))) {
    cut_short(Status::kFailed,
              fmt::format("agent {} has been out of reach for {:g} s", first_lost->name, timeout));
  }
  // The agents keep the time limit themselves. This is for when none of them is able to.
  const std::optional<double> limit = problem_.solver.time_limit_seconds;
  if (step_ == Step::kRunning && !stop_reason_ && limit && seconds_in_step_ > *limit + 1) {
    request_stop(Status::kTimeLimit);
  }
  if (stop_reason_ && seconds_since_stop_ > kLongestGraceSeconds + 1) {
    cut_short(*stop_reason_, "the agents did not stop in time");
  }
}

void Service::leave_out(Member& member, const std::string& reason) {
  member.fault = reason;
  cut_short(Status::kFailed, fmt::format("agent {}: {}", member.name, reason));
}

void Service::watch_attempt(const CycleTerms& terms) {
  const double seconds_left = terms.deadline - monotonic_seconds();
  if (seconds_left <= 0) {
    cut_short(problem_.solver.tolerance == 0 ? Status::kFailed : Status::kTimeLimit,
              "the agents had not finished by the deadline");
    return;
  }
  // The others must still have time to solve without a slow one.
  const bool is_late = seconds_in_step_ > std::max(seconds_left, terms.patience_seconds) && !stop_reason_;
  std::vector<double> times;
  times.reserve(members_.size());
  for (const Member& member : members_) {
    times.push_back(member.solve_seconds);
  }
  const auto median = times.begin() + (std::ssize(times) - 1) / 2;
  std::ranges::nth_element(times, median);
  const auto is_ready = [](const Member& member) { return member.stage >= wire::STAGE_READY; };
  const bool most_are_ready = 2 * std::ranges::count_if(members_, is_ready) >= std::ssize(members_);

  for (std::size_t process = 0; process < members_.size(); ++process) {
    Member& member = members_[process];
    if (member.collected || !member.joined) {
      continue;
    }
    const bool optional = std::ranges::all_of(placement_.agents[process], [this](int agent) {
      return problem_.agents[agent].stand_in.has_value();
    });
    const bool slow = step_ == Step::kSeeding ? !is_ready(member) && most_are_ready
                                              : member.solve_seconds > std::max(kSlowShare * seconds_in_step_,
                                                                                kSlowRatio * *median);
    if (member.silent_seconds > terms.patience_seconds) {
      leave_out(member, "it was silent for " + duration_text(terms.patience_seconds));
    } else if (member.silent_seconds > 1 && !member.checkpoints &&
               !gate_.is_connected(member.caller.connection)) {
      member.gone = true;
      leave_out(member, "it was lost during the solve");
    } else if (is_late && optional && slow) {
      leave_out(member, "it is too slow for the deadline");
    }
  }
}

void Service::find_blame(RunReport& report) const {
  if (report.cut_short != Status::kFailed) {
    return;
  }
  const bool fell_silent = ended_by_silence_ && run_ != 0;
  for (std::size_t process = 0; process < members_.size(); ++process) {
    const Member& member = members_[process];
    if (!member.fault.empty() || (fell_silent && !member.collected)) {
      for (const int agent : placement_.agents[process]) {
        report.lost[agent] = member.fault.empty() ? "it was lost during the solve" : member.fault;
      }
    }
  }
  if (fell_silent && report.lost.empty()) {
    blame_links(report);
  } else if (const std::string name = fell_silent ? problem_.agents[report.lost.begin()->first].name : "";
             fell_silent && report.message.find("out of reach") == std::string::npos) {
    report.message =
        fmt::format("agent {} has been out of reach for {:g} s", name, options_.serve.peer_timeout_seconds);
  }
}

// Every process is alive, so the silence was a link's.
void Service::blame_links(RunReport& report) const {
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
      address_message = fmt::format("agent {}: {}", member.name, reason);
      if (problem_.agents[agent].stand_in && peers.size() > 1) {
        report.lost[agent] = reason;
        continue;
      }
    }
    for (const int peer : peers) {
      if (misses(process, peer)) {
        report.links_down.emplace_back(agent, placement_.agents[peer].front());
        link_message = fmt::format(
            "agent {} has been out of reach of {} for {:g} s; both are alive, so the link is down",
            members_[peer].name, member.name, options_.serve.peer_timeout_seconds);
      }
    }
  }
  if (!address_message.empty() || !link_message.empty()) {
    report.message = address_message.empty() ? link_message : address_message;
  }
}

}  // namespace saddlenet
