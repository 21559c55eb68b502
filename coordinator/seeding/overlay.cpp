#include "coordinator/seeding/overlay.hpp"

#include <algorithm>
#include <cstdint>
#include <functional>
#include <limits>
#include <queue>
#include <utility>

namespace saddlenet {
namespace {

constexpr int kNever = std::numeric_limits<int>::max();
constexpr std::int64_t kMostSearchSteps = 200'000'000;
constexpr std::int64_t kMostHops = 5'000'000;
/// Looking for a shortcut searches most of the network.
constexpr int kMostAgentsWithShortcuts = 2000;

/// Earliest arrivals in a periodic temporal graph, by Dijkstra's method. Messages leave at the start of a
/// turn.
class RouteSearch {
 public:
  explicit RouteSearch(const Network& network)
      : turn_(static_cast<int>(network.schedule.size())),
        departures_(network.agent_count),
        reached_(network.agent_count) {
    for (int phase = 0; phase < turn_; ++phase) {
      for (const Arc& arc : network.schedule[phase]) {
        departures_[arc.from].emplace_back(arc.to, phase);
      }
    }
  }

  /// Until all `targets` are reached, or no more agents are within `limit` exchanges.
  void run(int source, const std::vector<int>& targets, int limit) {
    for (const int agent : std::exchange(touched_, {source})) {
      reached_[agent] = {};
    }
    reached_[source] = {0, -1};
    std::priority_queue<std::pair<int, int>, std::vector<std::pair<int, int>>, std::greater<>> queue;
    queue.emplace(0, source);
    for (std::size_t left = targets.size(); left > 0 && !queue.empty();) {
      const auto [time, agent] = queue.top();
      queue.pop();
      if (time > reached_[agent].time) {
        continue;
      }
      left -= std::ranges::binary_search(targets, agent) ? 1 : 0;
      steps_ += std::ssize(departures_[agent]);
      for (const auto& [next, phase] : departures_[agent]) {
        const int arrival = time + (phase + turn_ - time % turn_) % turn_ + 1;
        if (arrival < reached_[next].time && arrival <= limit) {
          reached_[next] = {arrival, agent};
          touched_.push_back(next);
          queue.emplace(arrival, next);
        }
      }
    }
  }

  [[nodiscard]] int arrival(int agent) const { return reached_[agent].time; }
  [[nodiscard]] bool is_spent() const { return steps_ > kMostSearchSteps; }

  /// Calls visit(agent, step, next agent) along the route to a target.
  template <class Visit>
  void each_hop(int target, Visit visit) const {
    for (int agent = target; reached_[agent].from >= 0; agent = reached_[agent].from) {
      visit(reached_[agent].from, reached_[agent].time - 1, agent);
    }
  }

 private:
  struct Arrival {
    int time = kNever;
    int from = -1;
  };

  int turn_;
  std::vector<std::vector<std::pair<int, int>>> departures_;
  std::vector<Arrival> reached_;
  std::vector<int> touched_;
  std::int64_t steps_ = 0;
};

/// Where the period is long, as on a one-way ring, a route across the network fits into it too. One such link
/// for each agent makes an expander, on which the methods take far fewer rounds.
void add_shortcuts(RouteSearch& search, OverlayPlan& plan) {
  const auto count = static_cast<int>(plan.neighbours.size());
  const auto is_near = [&](int from, int to) {
    search.run(from, {to}, plan.period);
    return search.arrival(to) != kNever;
  };
  std::uint64_t dice = 1;
  for (int agent = 0; agent < count && count <= kMostAgentsWithShortcuts; ++agent) {
    dice = dice * 6364136223846793005U + 1442695040888963407U;
    const auto other = static_cast<int>((dice >> 33U) % count);
    if (other != agent && is_near(agent, other) && is_near(other, agent)) {
      plan.neighbours[agent].push_back(other);
      plan.neighbours[other].push_back(agent);
    }
  }
  std::ranges::for_each(plan.neighbours, sort_unique);
}

}  // namespace

std::optional<OverlayPlan> plan_overlay(const Network& network) {
  OverlayPlan plan{.neighbours = Links(network).joined(),
                   .hops = std::vector<std::vector<Hop>>(network.agent_count)};
  RouteSearch search(network);
  for (int agent = 0; agent < network.agent_count; ++agent) {
    search.run(agent, plan.neighbours[agent], kNever);
    for (const int other : plan.neighbours[agent]) {
      plan.period = std::max(plan.period, search.arrival(other));
    }
    if (search.is_spent()) {
      return std::nullopt;
    }
  }
  const auto turn = static_cast<int>(network.schedule.size());
  plan.period = (plan.period + turn - 1) / turn * turn;
  add_shortcuts(search, plan);

  std::int64_t hop_count = 0;
  for (int from = 0; from < network.agent_count && hop_count <= kMostHops; ++from) {
    search.run(from, plan.neighbours[from], plan.period);
    for (const int to : plan.neighbours[from]) {
      search.each_hop(to, [&](int agent, int step, int next) {
        plan.hops[agent].push_back({step, next, from, to});
        ++hop_count;
      });
    }
  }
  for (std::vector<Hop>& hops : plan.hops) {
    std::ranges::stable_sort(hops, {}, &Hop::step);
  }
  return hop_count <= kMostHops ? std::optional(std::move(plan)) : std::nullopt;
}

}  // namespace saddlenet
