#include "coordinator/telemetry/selection.hpp"

#include <algorithm>
#include <cctype>
#include <utility>

namespace saddlenet {
namespace {

/// 0 for the very name, 1 for one that holds the text in any case, and else 2.
int mismatch(const std::string& name, std::string_view sought) {
  const auto alike = [](unsigned char a, unsigned char b) { return std::tolower(a) == std::tolower(b); };
  if (sought.empty() ||
      std::search(name.begin(), name.end(), sought.begin(), sought.end(), alike) == name.end()) {
    return 2;
  }
  return name.size() == sought.size() ? 0 : 1;
}

}  // namespace

std::size_t shown_of(std::size_t count) {
  constexpr std::size_t kMostShownWhole = 10'000;
  constexpr std::size_t kStretches = 2'000;
  return count <= kMostShownWhole ? count : kStretches;
}

std::vector<int> select_agents(std::size_t count, std::string_view sought,
                               const std::function<const std::string&(std::size_t)>& name,
                               const std::function<int(std::size_t)>& rank) {
  std::vector<int> places(shown_of(count));
  for (std::size_t stretch = 0; stretch < places.size(); ++stretch) {
    std::pair best(3, 0);
    for (std::size_t place = count * stretch / places.size(); place < count * (stretch + 1) / places.size();
         ++place) {
      if (const std::pair key(mismatch(name(place), sought), rank(place)); key < best) {
        best = key;
        places[stretch] = static_cast<int>(place);
      }
    }
  }
  return places;
}

RunView in_brief(RunView view, std::string_view sought) {
  if (shown_of(view.agents.size()) == view.agents.size()) {
    return view;
  }
  const bool going_on = view.status == "starting" || view.status == "running";
  const std::vector<int> places = select_agents(
      view.agents.size(), sought,
      [&](std::size_t place) -> const std::string& { return view.agents[place].name; },
      [&](std::size_t place) {
        return going_on ? static_cast<int>(std::ranges::find(kByUrgency, view.agents[place].state) -
                                           kByUrgency.begin())
                        : 0;
      });
  std::vector<AgentView> shown;
  for (const int place : places) {
    AgentView& agent = shown.emplace_back(std::move(view.agents[place]));
    for (const int other : std::exchange(agent.sample.waiting_for, {})) {
      if (const auto found = std::ranges::lower_bound(places, other);
          found != places.end() && *found == other) {
        agent.sample.waiting_for.push_back(static_cast<int>(found - places.begin()));
      }
    }
  }
  view.agents = std::move(shown);
  return view;
}

}  // namespace saddlenet
