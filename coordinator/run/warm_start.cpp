#include "coordinator/run/warm_start.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <unordered_map>

#include "agent/model/input_error.hpp"
#include "agent/result/text.hpp"
#include "coordinator/run/result_reader.hpp"

namespace saddlenet {

std::string apply_warm_start(Problem& problem, const std::string& path) {
  Result earlier = read_result(path);
  if (earlier.status == Status::kInfeasible || earlier.status == Status::kUnbounded) {
    // Its point was on its way to infinity, which is the worst place to start from.
    return fmt::format("Starting cold: the result in {} is {}, and so holds no answer\n", printable(path),
                       status_name(earlier.status));
  }
  std::unordered_map<std::string_view, Point*> points;
  for (AgentResult& agent : earlier.agents) {
    points.emplace(agent.name, &agent.point);
  }
  std::int64_t known = 0;
  for (AgentEntry& agent : problem.agents) {
    Point& start = agent.warm_start;
    if (const auto found = points.find(agent.name); found != points.end()) {
      start = std::move(*found->second);
      start.expressions.clear();
      start.multipliers.clear();
      ++known;
    }
    if (start.prices.empty()) {
      start.prices = earlier.prices;
    }
    if (start.shared.empty()) {
      start.shared = earlier.shared;
    }
  }
  const bool prices_fit = std::ranges::any_of(problem.public_data->couplings, [&](const Coupling& coupling) {
    return std::ranges::find(earlier.prices, coupling.name, &NamedValues::name) != earlier.prices.end();
  });
  if (known == 0 && !prices_fit) {
    throw InputError(
        fmt::format("--warm-start {}: it has none of this problem's agents or couplings (its first "
                    "agent is \"{}\"), so it is the result of another problem",
                    path, earlier.agents.front().name));
  }
  return fmt::format("Warm start from {}, which has {} of the {}\n", printable(path), with_commas(known),
                     counted(std::ssize(problem.agents), "agent"));
}

}  // namespace saddlenet
