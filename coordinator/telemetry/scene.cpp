#include "coordinator/telemetry/scene.hpp"

#include <algorithm>
#include <charconv>
#include <utility>

#include "agent/shared/result/json_writer.hpp"
#include "coordinator/telemetry/metrics.hpp"
#include "coordinator/telemetry/page.hpp"
#include "coordinator/telemetry/selection.hpp"

namespace saddlenet {
namespace {

constexpr std::size_t kMostEdgesDrawn = 30'000;

std::string describe_network(const Network& network, const std::string& site, std::int64_t attempt) {
  std::vector<std::pair<int, int>> edges;
  for (const std::vector<Arc>& phase : network.schedule) {
    for (const Arc& arc : phase) {
      if (network.directed || arc.from < arc.to) {
        edges.emplace_back(arc.from, arc.to);
      }
    }
  }
  std::ranges::sort(edges);
  edges.erase(std::unique(edges.begin(), edges.end()), edges.end());
  JsonWriter json;
  json.begin_object()
      .field("run", site)
      .field("attempt", attempt)
      .field("agents", network.agent_count)
      .field("shown", shown_of(network.agent_count))
      .field("directed", network.directed);
  json.field("phases", network.schedule.size()).field("edge_count", edges.size()).key("edges").begin_array();
  if (edges.size() <= kMostEdgesDrawn) {
    for (const auto& [from, to] : edges) {
      json.begin_array().value(from).value(to).end_array();
    }
  }
  return json.end_array().end_object().take();
}

}  // namespace

Scene::Scene(std::shared_ptr<const Board> shown, Network links, std::string site, std::int64_t attempt)
    : board(std::move(shown)),
      agent_count(links.agent_count),
      network([links = std::move(links), site = std::move(site), attempt] {
        return describe_network(links, site, attempt);
      }),
      status([this] { return view_json(board->view()); }),
      brief_status([this] { return view_json(in_brief(board->view())); }),
      metrics([this] { return metrics_text(board->view()); }),
      brief_metrics([this] { return metrics_text(board->view(), AgentSeries::kNone); }),
      all_metrics([this] { return metrics_text(board->view(), AgentSeries::kAll); }),
      history([this] { return board->history().json_after(-1, true); }),
      solution([this] { return solution_json(*board->result()); }),
      result([this] { return result_json(*board->result()); }) {
  for (SharedText* constant : {&network, &solution, &result}) {
    constant->freeze();
  }
}

std::optional<int> Scene::agent_numbered(const std::string& number) const {
  int agent = -1;
  const auto read = std::from_chars(number.data(), number.data() + number.size(), agent);
  const bool exists = read.ptr == number.data() + number.size() && agent >= 0 && agent < agent_count;
  return exists ? std::optional(agent) : std::nullopt;
}

std::shared_ptr<const std::string> Scene::status_with(const std::string& sought) {
  return sought.empty() ? brief_status.get()
                        : std::make_shared<const std::string>(view_json(in_brief(board->view(), sought)));
}

std::shared_ptr<const std::string> Scene::solution_with(const std::string& sought) {
  return sought.empty() ? solution.get()
                        : std::make_shared<const std::string>(solution_json(*board->result(), sought));
}

std::string Scene::describe_agent(int agent) const {
  return JsonWriter().begin_object().field("prices", board->prices_of(agent)).end_object().take();
}

}  // namespace saddlenet
