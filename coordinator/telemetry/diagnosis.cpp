#include "coordinator/telemetry/diagnosis.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "agent/shared/result/text.hpp"

namespace saddlenet {
namespace {

constexpr std::size_t kNamesInAlert = 3;
// An agent sets the pace when it solves most of the time, and far more than the typical agent does.
constexpr double kSlowBusyShare = 0.5;
constexpr double kSlowBusyRatio = 4;

/// Agents with the same trouble, and the longest that it has lasted.
struct Suspects {
  std::span<const WorkerView> workers;
  std::vector<const AgentView*> agents;  ///< One stands for all that share its worker.
  double seconds = 0;
  std::vector<bool> named = std::vector<bool>(workers.size());

  void add(const AgentView& agent, double lasted_seconds) {
    if (!is_on_worker(agent) || !named[agent.worker]) {
      agents.push_back(&agent);
    }
    if (is_on_worker(agent)) {
      named[agent.worker] = true;
    }
    seconds = std::max(seconds, lasted_seconds);
  }

  [[nodiscard]] bool is_on_worker(const AgentView& agent) const {
    return agent.worker >= 0 && !workers.empty();
  }
  [[nodiscard]] std::string name_of(const AgentView& agent) const {
    return is_on_worker(agent) ? "worker " + workers[agent.worker].name : agent.name;
  }

  [[nodiscard]] std::string names() const {
    const std::size_t shown = std::min(agents.size(), kNamesInAlert);
    std::string text;
    for (std::size_t place = 0; place < shown; ++place) {
      if (place > 0) {
        text += place + 1 == agents.size() ? " and " : ", ";
      }
      text += name_of(*agents[place]);
    }
    return shown == agents.size() ? text
                                  : fmt::format("{} and {} more", text, with_commas(agents.size() - shown));
  }

  [[nodiscard]] std::string duration() const {
    return seconds < 60 ? fmt::format("{:.0f} s", std::floor(seconds)) : duration_text(seconds);
  }

  [[nodiscard]] std::string_view pick(std::string_view one, std::string_view several) const {
    return agents.size() == 1 ? one : several;
  }
};

double median_busy_share(const std::vector<AgentView>& agents) {
  std::vector<double> shares;
  shares.reserve(agents.size());
  for (const AgentView& agent : agents) {
    shares.push_back(agent.busy_share);
  }
  const auto middle = shares.begin() + (std::ssize(shares) - 1) / 2;
  std::ranges::nth_element(shares, middle);
  return *middle;
}

/// With nobody at the head of the queue, the agent that is furthest behind lacks a message that was sent.
std::string describe_dead_link(const std::vector<AgentView>& agents, std::span<const WorkerView> workers) {
  const AgentView& stuck = *std::ranges::min_element(agents, {}, [](const AgentView& agent) {
    return std::tuple(agent.state != AgentState::kWaiting, agent.sample.round, -agent.sample.waiting_seconds);
  });
  Suspects senders{workers};
  for (const int other : stuck.sample.waiting_for) {
    senders.add(agents.at(other), stuck.sample.waiting_seconds);
  }
  return fmt::format("{} has been waiting for {} for {}: {} up, so the link between them may be down",
                     senders.name_of(stuck), senders.names(), senders.duration(),
                     senders.pick("both are", "all are"));
}

}  // namespace

std::vector<std::string> diagnose_start(std::vector<AgentView>& agents, double waited_seconds,
                                        std::span<const WorkerView> workers) {
  Suspects absent{workers};
  for (AgentView& agent : agents) {
    agent.state = agent.joined ? AgentState::kReady : AgentState::kAbsent;
    if (!agent.joined) {
      absent.add(agent, waited_seconds);
    }
  }
  if (absent.agents.empty() || waited_seconds < kNotableWaitSeconds) {
    return {};
  }
  return {fmt::format("waiting for {} to join for {} ({} of {} here)", absent.names(), absent.duration(),
                      with_commas(std::ranges::count(agents, true, &AgentView::joined)),
                      with_commas(std::ssize(agents)))};
}

std::vector<std::string> diagnose_run(std::vector<AgentView>& agents, double lost_after_seconds,
                                      std::span<const WorkerView> workers) {
  std::vector<double> awaited_seconds(agents.size());
  bool anyone_waits = false;
  for (AgentView& agent : agents) {
    agent.state = AgentState::kRunning;
    if (agent.silent_seconds > lost_after_seconds) {
      agent.state = AgentState::kLost;
    } else if (!agent.sample.waiting_for.empty() && agent.sample.waiting_seconds >= kNotableWaitSeconds) {
      agent.state = AgentState::kWaiting;
      anyone_waits = true;
      for (const int other : agent.sample.waiting_for) {
        awaited_seconds.at(other) = std::max(awaited_seconds.at(other), agent.sample.waiting_seconds);
      }
    }
  }

  const double slow_share = std::max(kSlowBusyShare, kSlowBusyRatio * median_busy_share(agents));
  Suspects lost{workers};
  double lost_awaited_seconds = 0;
  Suspects solving{workers};
  Suspects slow{workers};
  bool everyone_is_stuck = true;
  for (std::size_t index = 0; index < agents.size(); ++index) {
    AgentView& agent = agents[index];
    const double awaited = awaited_seconds[index];
    if (agent.state == AgentState::kLost) {
      lost.add(agent, agent.silent_seconds);
      lost_awaited_seconds = std::max(lost_awaited_seconds, awaited);
    } else if (agent.state == AgentState::kRunning && awaited > 0 && agent.sample.waiting_for.empty()) {
      agent.state = AgentState::kSlow;
      solving.add(agent, awaited);
    } else if (agent.state == AgentState::kRunning && agent.busy_share > slow_share) {
      agent.state = AgentState::kSlow;
      slow.add(agent, 0);
    }
    everyone_is_stuck = everyone_is_stuck && (awaited == 0 || agent.state == AgentState::kWaiting);
  }

  std::vector<std::string> alerts;
  if (lost_awaited_seconds > 0) {
    lost.seconds = lost_awaited_seconds;
    alerts.push_back(fmt::format("waiting for {} for {}: {} gone silent", lost.names(), lost.duration(),
                                 lost.pick("it has", "they have")));
  } else if (!lost.agents.empty()) {
    alerts.push_back(fmt::format("no word from {} for {}", lost.names(), lost.duration()));
  }
  if (!solving.agents.empty()) {
    alerts.push_back(fmt::format("waiting for {} for {}: {} still solving", solving.names(),
                                 solving.duration(), solving.pick("it is", "they are")));
  }
  if (anyone_waits && everyone_is_stuck && alerts.empty()) {
    alerts.push_back(describe_dead_link(agents, workers));
  }
  if (!slow.agents.empty()) {
    alerts.push_back(fmt::format("{} {} the pace: {} local solves take far longer than the others'",
                                 slow.names(), slow.pick("sets", "set"), slow.pick("its", "their")));
  }
  return alerts;
}

}  // namespace saddlenet
