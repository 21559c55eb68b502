#include "coordinator/telemetry/page.hpp"

#include <fmt/core.h>
#include <algorithm>
#include <map>

#include "agent/shared/common/labels.hpp"
#include "agent/shared/result/json_writer.hpp"
#include "coordinator/run/answers.hpp"
#include "coordinator/run/conflict_text.hpp"
#include "coordinator/telemetry/selection.hpp"
#include "coordinator/telemetry/view.hpp"
#include "web_assets.hpp"

namespace saddlenet {
namespace {

std::string assemble_page(const std::string& nonce, std::string_view data_json, std::string_view starter) {
  std::string page = fmt::format(
      "<!doctype html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n"
      "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n"
      "<title>Saddlenet</title>\n<link rel=\"icon\" "
      "href=\"data:,\">\n<style>\n{}</style>\n</head>\n<body>\n{}"
      "<script type=\"application/json\" id=\"data\">{}</script>\n",
      web::style_css, web::body_html, data_json);
  for (const std::string_view script :
       {web::chart_min_js, web::common_js, web::overview_js, web::cycles_js, web::plots_js, web::agents_js,
        web::detail_js, web::solution_js, web::couplings_js, web::layout_js, web::network_js, starter}) {
    page += fmt::format("<script nonce=\"{}\">\n{}</script>\n", nonce, script);
  }
  return page + "</body>\n</html>\n";
}

/// Lists of labels stand once, and entries name them by their place.
class LabelLists {
 public:
  void write_place(JsonWriter& json, const Labels& labels) {
    if (labels) {
      if (lists_.empty() || !same_labels(lists_.back(), labels)) {
        lists_.push_back(labels);
      }
      json.field("labels", lists_.size() - 1);
    }
  }

  void write_all(JsonWriter& json) const {
    json.key("labels").begin_array();
    for (const Labels& labels : lists_) {
      json.value(labels);
    }
    json.end_array();
  }

 private:
  std::vector<Labels> lists_;
};

void write_entries(JsonWriter& json, std::string_view key, const std::vector<NamedValues>& entries,
                   LabelLists& labels) {
  json.key(key).begin_array();
  for (const NamedValues& entry : entries) {
    json.begin_object().field("name", entry.name).field("values", entry.values);
    labels.write_place(json, entry.labels);
    json.end_object();
  }
  json.end_array();
}

Result with_selected_agents(Result result, std::string_view sought) {
  std::vector<AgentResult> shown;
  for (const int place : select_agents(
           result.agents.size(), sought,
           [&](std::size_t agent) -> const std::string& { return result.agents[agent].name; },
           [](std::size_t /*agent*/) { return 0; })) {
    shown.push_back(std::move(result.agents[place]));
  }
  result.agents = std::move(shown);
  return result;
}

/// By name, each variable's sum over all agents that have it.
void write_sums(JsonWriter& json, const Result& result) {
  std::map<std::string_view, std::pair<std::size_t, std::vector<double>>> sums;
  for (const AgentResult& agent : result.agents) {
    for (const auto* lists : {&agent.point.variables, &agent.point.expressions}) {
      for (const NamedValues& list : *lists) {
        auto& [count, sum] = sums[list.name];
        ++count;
        sum.resize(std::max(sum.size(), list.values.size()));
        std::ranges::transform(list.values, sum, sum.begin(), std::plus{});
      }
    }
  }
  json.key("sums").begin_object();
  for (const auto& [name, entry] : sums) {
    json.key(name).begin_object().field("agents", entry.first).field("values", entry.second).end_object();
  }
  json.end_object();
}

void write_couplings(JsonWriter& json, const Result& result) {
  json.key("couplings").begin_array();
  for (const std::vector<CouplingRow>& rows : coupling_rows(result)) {
    if (rows.empty()) {
      continue;
    }
    const Limit& limit = *rows.front().limit;
    json.begin_object()
        .field("name", limit.rhs.name)
        .field("sense", kSenseNames.at(static_cast<int>(limit.sense)));
    json.key("rows").begin_array();
    for (const CouplingRow& row : rows) {
      json.begin_object().field("label", row_label(row)).field("limit", row.rhs).field("total", row.total);
      json.field("price", row.price).field("shortfall", row.shortfall).field("binds", row.binds).end_object();
    }
    json.end_array().end_object();
  }
  json.end_array();
}

/// A row for each agent, with the heaviest first.
void write_conflict(JsonWriter& json, const Conflict& conflict) {
  constexpr std::size_t kMostAgents = 100;
  json.key("conflict").begin_array();
  for (const ConflictRow& row : conflict_rows(conflict, kMostAgents)) {
    json.begin_object().field("agent", row.agent).field("weight", row.weight);
    json.field("clashes", row.clashes).end_object();
  }
  json.end_array();
}

}  // namespace

std::string dashboard_page(const std::string& nonce) { return assemble_page(nonce, "null", web::live_js); }

std::string report_page(const std::string& title, const Result& result, const History& history) {
  JsonWriter json;
  json.begin_object().field("title", title).key("history").raw(history.json_after(-1, true));
  json.key("solution").raw(solution_json(result)).end_object();
  return assemble_page("", json.take(), web::report_js);
}

std::string solution_json(const Result& exact, std::string_view sought) {
  const Result result = without_noise(with_selected_agents(exact, sought));
  LabelLists labels;
  JsonWriter json;
  json.begin_object().field("status", status_name(result.status)).field("message", result.message);
  json.field("method", result.method).field("tolerance", result.tolerance);
  json.field("sublinear", converges_sublinearly(result.method));
  const bool solved = result.status != Status::kInfeasible && result.status != Status::kUnbounded;
  json.field("objective", solved ? result.objective : std::nullopt)
      .field("rounds", result.rounds)
      .field("seconds", result.seconds);
  if (result.search) {
    json.field("bound", result.search->bound).field("proved_gap", proved_gap(exact));
  }
  json.field("note", result.note).key("residuals");
  if (result.residuals) {
    json.begin_object().field("coupling", result.residuals->coupling);
    json.field("agreement", result.residuals->agreement).field("gap", result.residuals->gap).end_object();
  } else {
    json.null();
  }
  write_entries(json, "prices", result.prices, labels);
  write_entries(json, "shared", result.shared, labels);
  write_couplings(json, result);
  write_conflict(json, exact.conflict.value_or(Conflict()));
  json.field("agent_count", exact.agents.size())
      .field("private_count", std::ranges::count(exact.agents, true, &AgentResult::is_private));
  if (result.agents.size() < exact.agents.size()) {
    write_sums(json, exact);
  }
  json.key("agents").begin_array();
  for (const AgentResult& agent : result.agents) {
    json.begin_object().field("name", agent.name).field("private", agent.is_private);
    json.field("objective", agent.objective);
    std::vector<NamedValues> shown = agent.point.variables;
    shown.insert(shown.end(), agent.point.expressions.begin(), agent.point.expressions.end());
    write_entries(json.field("own_variables", agent.point.variables.size()), "variables", shown, labels);
    json.end_object();
  }
  labels.write_all(json.end_array());
  return json.end_object().take();
}

}  // namespace saddlenet
