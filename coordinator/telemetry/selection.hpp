// No page can show 100,000 agents, or be sent them all twice a second. So displays get a large network in
// brief: its agents fall into stretches, in file order, and one stands for each.
#pragma once

#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "coordinator/telemetry/view.hpp"

namespace saddlenet {

/// How many of so many agents are shown.
std::size_t shown_of(std::size_t count);

/// The place of one agent of each stretch: the one whose name is or holds `sought`, or else the one of least
/// `rank`, or else the first.
std::vector<int> select_agents(std::size_t count, std::string_view sought,
                               const std::function<const std::string&(std::size_t)>& name,
                               const std::function<int(std::size_t)>& rank);

/// While the run goes on, an agent in trouble stands for its stretch.
RunView in_brief(RunView view, std::string_view sought = {});

}  // namespace saddlenet
