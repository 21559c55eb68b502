#include "coordinator/run/warm_start.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <unordered_map>

#include "agent/model/input_error.hpp"
#include "agent/shared/common/edge_names.hpp"
#include "agent/shared/common/horizon.hpp"
#include "agent/shared/result/text.hpp"
#include "coordinator/run/result_reader.hpp"

namespace saddlenet {

std::int64_t start_from(Problem& problem, Result earlier, std::int64_t rows) {
  if (earlier.search && !earlier.search->hull_prices.empty()) {
    earlier.prices = earlier.search->hull_prices;
  }
  const Point agreed = warm_start_from({.shared = earlier.shared, .prices = earlier.prices}, rows);
  std::unordered_map<std::string_view, Point*> points;
  for (AgentResult& agent : earlier.agents) {
    points.emplace(agent.name, &agent.point);
  }
  std::int64_t known = 0;
  for (AgentEntry& agent : problem.agents) {
    Point& start = agent.warm_start;
    if (const auto found = points.find(agent.name); found != points.end()) {
      start = warm_start_from(std::move(*found->second), rows);
      points.erase(found);
      ++known;
    }
    if (earlier.search && !earlier.residuals) {
      start.variables.clear();  // They are no plan.
    }
    if (start.prices.empty() || earlier.search) {
      start.prices = agreed.prices;
    }
    if (start.shared.empty()) {
      start.shared = agreed.shared;
    }
  }
  // The network's penalties are stored with one agent, which may have left.
  for (const AgentResult& gone : earlier.agents) {
    if (points.contains(gone.name)) {
      std::ranges::copy_if(gone.point.links, std::back_inserter(earlier.penalties),
                           [](const NamedValues& item) { return item.name.ends_with(kPenaltyEnding); });
    }
  }
  if (!problem.agents.empty()) {
    std::ranges::move(warm_start_from({.links = std::move(earlier.penalties)}, rows).links,
                      std::back_inserter(problem.agents.front().warm_start.links));
  }
  return known;
}

std::string apply_warm_start(Problem& problem, const std::string& path) {
  Result earlier = read_result(path);
  if (earlier.status == Status::kInfeasible || earlier.status == Status::kUnbounded) {
    // Its point was on its way to infinity, which is the worst place to start from.
    return fmt::format("Starting cold: the result in {} is {}, and so holds no answer\n", printable(path),
                       status_name(earlier.status));
  }
  if (earlier.agents.empty()) {
    return fmt::format("Starting cold: no agent took part in the result in {}\n", printable(path));
  }
  const std::string first_agent = earlier.agents.front().name;
  const bool prices_fit = std::ranges::any_of(problem.public_data->couplings, [&](const Coupling& coupling) {
    return std::ranges::find(earlier.prices, coupling.name, &NamedValues::name) != earlier.prices.end();
  });
  const std::int64_t known = start_from(problem, std::move(earlier), 0);
  if (known == 0 && !prices_fit) {
    throw InputError(
        fmt::format("--warm-start {}: it has none of this problem's agents or couplings (its first "
                    "agent is \"{}\"), so it is the result of another problem",
                    path, first_agent));
  }
  return fmt::format("Warm start from {}, which has {} of the {}\n", printable(path), with_commas(known),
                     counted(std::ssize(problem.agents), "agent"));
}

}  // namespace saddlenet
