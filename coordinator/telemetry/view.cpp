#include "coordinator/telemetry/view.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <nlohmann/json.hpp>
#include <unordered_map>

#include "agent/method/table.hpp"
#include "agent/shared/result/json_writer.hpp"
#include "agent/shared/result/result.hpp"

namespace saddlenet {
namespace {

constexpr std::array<std::string_view, kAgentStateCount> kStateNames = {
    "absent", "ready", "running", "waiting", "slow", "lost", "done"};

/// Timings mean nothing beyond a microsecond, and their digits would be most of the record.
double tidy(double seconds) { return std::round(seconds * 1e6) / 1e6; }

void write_lines(JsonWriter& json, std::string_view name, const std::vector<std::string>& lines) {
  json.key(name).begin_array();
  for (const std::string& line : lines) {
    json.value(line);
  }
  json.end_array();
}

void write_agent_view(JsonWriter& json, const RunView& view, const AgentView& agent) {
  const AgentSample& sample = agent.sample;
  json.begin_object().field("name", agent.name).field("state", state_name(agent.state));
  json.field("round", sample.round);
  json.field("objective", agent.is_private ? std::nullopt : std::optional(sample.objective));
  json.field("solve_seconds", tidy(sample.solve_seconds)).field("wait_seconds", tidy(sample.wait_seconds));
  json.field("silent_seconds", tidy(agent.silent_seconds)).key("waiting_for").begin_array();
  for (const int other : sample.waiting_for) {
    json.value(view.agents.at(other).name);
  }
  json.end_array().field("waiting_seconds", tidy(sample.waiting_seconds));
  json.field("messages", sample.messages_sent).field("bytes", sample.bytes_sent);
  json.field("resends", sample.resends).field("dropped", sample.dropped);
  if (agent.worker >= 0) {
    json.field("worker", view.workers.at(agent.worker).name);
  }
  if (std::ssize(view.agents) < view.agent_count()) {
    json.field("place", sample.agent);
  }
  json.end_object();
}

void write_totals(JsonWriter& json, const RunView& view) {
  json.field("agent_count", view.agent_count()).field("bytes", view.bytes_sent).key("states").begin_object();
  for (const AgentState state : kByUrgency) {
    json.field(state_name(state), view.count_of(state));
  }
  json.end_object().key("workers").begin_array();
  for (const WorkerView& worker : view.workers) {
    json.begin_object().field("name", worker.name).field("state", state_name(worker.state));
    json.field("agents", worker.agents).field("round", worker.round).field("bytes", worker.bytes_sent);
    json.field("solve_seconds", tidy(worker.solve_seconds))
        .field("wait_seconds", tidy(worker.wait_seconds))
        .end_object();
  }
  json.end_array();
}

AgentState state_named(const std::string& name) {
  const auto* state = std::ranges::find(kStateNames, name);
  return state == kStateNames.end() ? AgentState::kRunning
                                    : static_cast<AgentState>(state - kStateNames.begin());
}

/// A dashboard of an earlier release lists every agent, and gives no totals.
void read_totals(const nlohmann::json& record, RunView& view) {
  if (!record.contains("states")) {
    for (const AgentView& agent : view.agents) {
      ++view.state_counts.at(static_cast<int>(agent.state));
    }
    return;
  }
  for (const auto& [name, count] : record.at("states").items()) {
    view.state_counts.at(static_cast<int>(state_named(name))) += count.get<std::int64_t>();
  }
  for (const auto& worker : record.at("workers")) {
    view.workers.push_back(
        {.name = worker.at("name"), .agents = worker.at("agents"), .state = state_named(worker.at("state"))});
  }
}

AgentView read_agent_view(const nlohmann::json& json, const std::unordered_map<std::string, int>& places) {
  AgentView agent{.name = json.at("name"), .is_private = json.at("objective").is_null()};
  agent.state = state_named(json.at("state"));
  agent.silent_seconds = json.at("silent_seconds");
  agent.sample = {.round = json.at("round"),
                  .solve_seconds = json.at("solve_seconds"),
                  .wait_seconds = json.at("wait_seconds"),
                  .waiting_seconds = json.at("waiting_seconds"),
                  .messages_sent = json.at("messages"),
                  .bytes_sent = json.at("bytes"),
                  .resends = json.at("resends"),
                  .dropped = json.at("dropped"),
                  .objective = agent.is_private ? 0.0 : json.at("objective").get<double>()};
  for (const auto& name : json.at("waiting_for")) {
    agent.sample.waiting_for.push_back(places.at(name));
  }
  return agent;
}

void write_cycles(JsonWriter& json, const CyclesView& cycles) {
  json.field("cycle", cycles.cycle).key("cycles").begin_object().field("going_on", cycles.going_on);
  json.field("last_good_cycle",
             cycles.last_good_cycle > 0 ? std::optional(cycles.last_good_cycle) : std::nullopt);
  json.field("last_good_age_seconds", cycles.last_good_age_seconds).key("counts").begin_object();
  for (const auto& [status, count] : cycles.counts) {
    json.field(status, count);
  }
  json.end_object().key("history").begin_array();
  for (const CycleRecord& record : cycles.history) {
    json.begin_object().field("cycle", record.cycle).field("status", record.status);
    json.field("usable", record.usable).field("message", record.message);
    json.field("finished_at", record.finished_at).field("seconds", tidy(record.seconds));
    json.field("rounds", record.rounds).field("objective", record.objective).field("members", record.members);
    json.field("unconfirmed_count", record.unconfirmed_count).key("unconfirmed").begin_array();
    for (const std::string& name : record.unconfirmed) {
      json.value(name);
    }
    json.end_array().field("absent_count", record.absent_count).key("absent").begin_array();
    for (const auto& [name, reason] : record.absent) {
      json.begin_object().field("name", name).field("reason", reason).end_object();
    }
    json.end_array().end_object();
  }
  json.end_array().end_object();
}

CyclesView read_cycles(std::int64_t cycle, const nlohmann::json& json) {
  CyclesView cycles{.cycle = cycle, .going_on = json.at("going_on")};
  if (!json.at("last_good_cycle").is_null()) {
    cycles.last_good_cycle = json.at("last_good_cycle");
    cycles.last_good_age_seconds = json.at("last_good_age_seconds").get<double>();
  }
  for (const auto& entry : json.at("history")) {
    CycleRecord& record = cycles.history.emplace_back(CycleRecord{.cycle = entry.at("cycle"),
                                                                  .status = entry.at("status"),
                                                                  .usable = entry.at("usable"),
                                                                  .message = entry.at("message"),
                                                                  .finished_at = entry.at("finished_at"),
                                                                  .seconds = entry.at("seconds"),
                                                                  .rounds = entry.at("rounds"),
                                                                  .members = entry.at("members"),
                                                                  .absent_count = entry.at("absent_count")});
    record.unconfirmed_count = entry.value("unconfirmed_count", 0);
    record.unconfirmed = entry.value("unconfirmed", std::vector<std::string>());
    for (const auto& absence : entry.at("absent")) {
      record.absent.emplace_back(absence.at("name"), absence.at("reason"));
    }
  }
  return cycles;
}

Measurement read_measurement(const nlohmann::json& json) {
  const auto& residuals = json.at("residuals");
  Measurement measured{
      .round = json.at("measured_round"),
      .objective = json.at("objective"),
      .residuals = {residuals.at("coupling"), residuals.at("agreement"), residuals.at("gap")}};
  if (json.contains("bound") && !json.at("bound").is_null()) {
    measured.bound = json.at("bound").get<double>();
  }
  for (const auto& [name, values] : json.at("prices").items()) {
    const bool scalar = values.is_number();
    measured.prices.push_back(
        {name, scalar, scalar ? std::vector{values.get<double>()} : values.get<std::vector<double>>()});
  }
  return measured;
}

}  // namespace

std::string_view state_name(AgentState state) { return kStateNames.at(static_cast<std::size_t>(state)); }

double worst_residual(const Residuals& residuals) {
  return std::max({residuals.coupling, residuals.agreement, residuals.gap});
}

std::optional<double> proved_gap(const Measurement& measured) {
  return measured.bound ? relative_gap(measured.objective, *measured.bound) : std::nullopt;
}

std::string gap_text(std::optional<double> gap) {
  return !gap ? "-" : *gap < 1 ? fmt::format("{:.3f}%", 100 * *gap) : fmt::format("{:.0f}%", 100 * *gap);
}

std::string view_json(const RunView& view) {
  JsonWriter json;
  json.begin_object()
      .field("status", view.status)
      .field("message", view.message)
      .field("problem", view.title);
  json.field("method", view.method).field("tolerance", view.tolerance).field("max_rounds", view.max_rounds);
  json.field("time_limit", view.time_limit).field("sublinear", converges_sublinearly(view.method));
  json.field("round", view.round).field("seconds", tidy(view.seconds));
  json.field("rounds_per_second", tidy(view.rounds_per_second)).field("progress", tidy(view.progress));
  json.field("trend", view.trend);
  if (const auto& measured = view.measured) {
    json.field("measured_round", measured->round).field("objective", measured->objective);
    json.key("residuals").begin_object().field("coupling", measured->residuals.coupling);
    json.field("agreement", measured->residuals.agreement).field("gap", measured->residuals.gap).end_object();
    json.field("prices", measured->prices);
  } else {
    json.key("measured_round").null().key("objective").null().key("residuals").null().key("prices").raw("{}");
  }
  if (view.target_gap) {
    json.field("target_gap", view.target_gap)
        .field("bound", view.measured ? view.measured->bound : std::nullopt);
    json.field("proved_gap", view.measured ? proved_gap(*view.measured) : std::nullopt);
  }
  if (view.cycles) {
    write_cycles(json, *view.cycles);
  }
  write_lines(json, "alerts", view.alerts);
  write_lines(json, "notices", view.notices);
  write_totals(json, view);
  json.key("agents").begin_array();
  for (const AgentView& agent : view.agents) {
    write_agent_view(json, view, agent);
  }
  return json.end_array().end_object().take();
}

RunView parse_view(std::string_view json) {
  try {
    const auto record = nlohmann::json::parse(json);
    RunView view{.title = record.at("problem"),
                 .status = record.at("status"),
                 .message = record.at("message"),
                 .method = record.at("method"),
                 .tolerance = record.at("tolerance"),
                 .max_rounds = record.at("max_rounds"),
                 .round = record.at("round"),
                 .seconds = record.at("seconds"),
                 .rounds_per_second = record.at("rounds_per_second"),
                 .progress = record.at("progress"),
                 .trend = record.at("trend"),
                 .alerts = record.at("alerts").get<std::vector<std::string>>(),
                 .notices = record.at("notices").get<std::vector<std::string>>()};
    if (!record.at("residuals").is_null()) {
      view.measured = read_measurement(record);
    }
    if (record.contains("target_gap")) {
      view.target_gap = record.at("target_gap").get<double>();
    }
    if (record.contains("cycles")) {
      view.cycles = read_cycles(record.at("cycle"), record.at("cycles"));
    }
    std::unordered_map<std::string, int> places;
    int place = 0;
    for (const auto& agent : record.at("agents")) {
      places.emplace(agent.at("name"), place++);
    }
    for (const auto& agent : record.at("agents")) {
      view.agents.push_back(read_agent_view(agent, places));
    }
    read_totals(record, view);
    return view;
  } catch (const std::exception& error) {
    throw std::runtime_error(std::string("this is not a Saddlenet status record: ") + error.what());
  }
}

bool converges_sublinearly(std::string_view method) {
  const MethodSpec* known = find_method(method);
  return known != nullptr && known->traits.averaging;
}

}  // namespace saddlenet
