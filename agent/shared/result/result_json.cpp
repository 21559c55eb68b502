// The text of a result file.
#include <algorithm>
#include <map>

#include "agent/base/threads/cores.hpp"
#include "agent/base/threads/team.hpp"
#include "agent/shared/common/labels.hpp"
#include "agent/shared/result/json_writer.hpp"
#include "agent/shared/result/result.hpp"

namespace saddlenet {
namespace {

/// Numbers, lists and lists of rows, by name.
void write_named(JsonWriter& json, std::string_view key, const std::vector<NamedValues>& entries) {
  json.key(key).begin_object();
  for (const NamedValues& entry : entries) {
    json.key(entry.name).shaped(entry);
  }
  json.end_object();
}

void write_if_any(JsonWriter& json, std::string_view key, const std::vector<NamedValues>& entries) {
  if (!entries.empty()) {
    write_named(json, key, entries);
  }
}

using LabelsByName = std::map<std::string, Labels>;

void write_labels(JsonWriter& json, std::string_view key, const LabelsByName& labels) {
  if (!labels.empty()) {
    json.key(key).begin_object();
    for (const auto& [name, texts] : labels) {
      json.field(name, texts);
    }
    json.end_object();
  }
}

/// The labels that every agent with a variable or an expression of that name has for it.
LabelsByName common_labels(const Result& result) {
  LabelsByName common;
  for (const AgentResult& agent : result.agents) {
    for (const auto* lists : {&agent.point.variables, &agent.point.expressions}) {
      for (const NamedValues& list : *lists) {
        Labels& held = common.emplace(list.name, list.labels).first->second;
        held = same_labels(held, list.labels) ? held : nullptr;
      }
    }
  }
  std::erase_if(common, [](const auto& entry) { return !entry.second; });
  return common;
}

void add_labels(const NamedValues& list, LabelsByName& labels) {
  if (list.labels) {
    labels.emplace(list.name, list.labels);
  }
}

void write_terms(JsonWriter& json, const Result& result, const LabelsByName& of_variables) {
  write_if_any(json, "totals", result.totals);
  LabelsByName of_couplings;
  if (!result.limits.empty()) {
    json.key("limits").begin_object();
    for (const Limit& limit : result.limits) {
      json.key(limit.rhs.name).begin_object().field("sense", kSenseNames.at(static_cast<int>(limit.sense)));
      json.key("rhs").shaped(limit.rhs).end_object();
      add_labels(limit.rhs, of_couplings);
    }
    json.end_object();
  }
  LabelsByName of_shared;
  for (const NamedValues& variable : result.shared) {
    add_labels(variable, of_shared);
  }
  if (!of_couplings.empty() || !of_shared.empty() || !of_variables.empty()) {
    write_labels(json.key("labels").begin_object(), "couplings", of_couplings);
    write_labels(json, "shared", of_shared);
    write_labels(json, "variables", of_variables);
    json.end_object();
  }
}

void write_agent(JsonWriter& json, const AgentResult& agent, const LabelsByName& common) {
  json.key(agent.name).begin_object();
  if (agent.is_private) {
    json.field("private", true);
  } else {
    write_named(json.field("objective", agent.objective), "variables", agent.point.variables);
    write_if_any(json, "expressions", agent.point.expressions);
    write_if_any(json, "multipliers", agent.point.multipliers);
    LabelsByName own;
    for (const auto* lists : {&agent.point.variables, &agent.point.expressions}) {
      for (const NamedValues& list : *lists) {
        if (!common.contains(list.name)) {
          add_labels(list, own);
        }
      }
    }
    write_labels(json, "labels", own);
  }
  write_if_any(json, "contributions", agent.point.contributions);
  write_named(json, "prices", agent.point.prices);
  write_named(json, "shared", agent.point.shared);
  write_if_any(json, "links", agent.point.links);
  json.end_object();
}

/// On every core, a few stretches at a time, so that little of the text is held twice.
void write_agents(JsonWriter& json, std::span<const AgentResult> agents, const LabelsByName& common) {
  constexpr std::size_t kStretch = 64;
  constexpr std::size_t kStretchesAtOnce = 32;
  if (agents.empty()) {
    return;
  }
  write_agent(json, agents.front(), common);
  agents = agents.subspan(1);
  Team team(agents.size() < kStretch * kStretchesAtOnce ? 1 : usable_cores());
  while (!agents.empty()) {
    const std::size_t count = std::min(agents.size(), kStretch * kStretchesAtOnce);
    std::vector<JsonWriter> parts((count + kStretch - 1) / kStretch);
    team.for_each(parts.size(), [&](std::size_t place) {
      JsonWriter part = json.sequel();  // Not in place, where two cores would share cache lines.
      for (std::size_t k = place * kStretch; k < std::min(count, (place + 1) * kStretch); ++k) {
        write_agent(part, agents[k], common);
      }
      parts[place] = std::move(part);
    });
    for (const JsonWriter& part : parts) {
      json.append(part);
    }
    agents = agents.subspan(count);
  }
}

void write_absent(JsonWriter& json, const std::vector<Absence>& absent) {
  json.key("absent").begin_array();
  for (const Absence& absence : absent) {
    json.value(absence.name);
  }
  json.end_array().key("absences").begin_object();
  for (const Absence& absence : absent) {
    json.key(absence.name).begin_object();
    if (absence.cause) {
      json.field("cause", kCauseNames.at(static_cast<int>(*absence.cause)));
    }
    write_named(json.field("reason", absence.reason), "stand_in", absence.stand_in);
    json.end_object();
  }
  json.end_object();
}

template <class List>
void write_list(JsonWriter& json, std::string_view key, const List& items) {
  json.key(key).begin_array();
  for (const auto& item : items) {
    json.value(item);
  }
  json.end_array();
}

void write_conflict(JsonWriter& json, const Conflict& conflict) {
  json.key("conflict").begin_object().key("couplings").begin_object();
  for (const Clash& rows : conflict.couplings) {
    write_list(json, rows.name, rows.entries);
  }
  json.end_object().key("agents").begin_object();
  for (const auto& [agent, clashes] : conflict.agents) {
    json.key(agent).begin_object();
    for (const Clash& clash : clashes) {
      write_list(json.key(clash.name).begin_object(), "entries", clash.entries);
      if (!clash.text.empty()) {
        json.field("text", clash.text);
      }
      json.end_object();
    }
    json.end_object();
  }
  json.end_object().key("heaviest").begin_object();
  for (const auto& [agent, weight] : conflict.heaviest) {
    json.field(agent, weight);
  }
  json.end_object().end_object();
}

/// On the generous side: pages that are never written cost nothing, while growing holds the text twice.
std::size_t likely_bytes(const Result& result) {
  constexpr std::size_t kPerNumber = 26;
  constexpr std::size_t kPerEntry = 64;
  std::size_t bytes = 0;
  for (const AgentResult& agent : result.agents) {
    const Point& point = agent.point;
    for (const auto* lists : {&point.variables, &point.shared, &point.prices, &point.links,
                              &point.expressions, &point.multipliers}) {
      for (const NamedValues& list : *lists) {
        bytes += kPerEntry + kPerNumber * list.values.size();
      }
    }
    bytes += 2 * kPerEntry;
  }
  return bytes;
}

}  // namespace

std::string result_json(const Result& result) {
  JsonWriter json(3);
  json.reserve(likely_bytes(result));
  json.begin_object().field("version", kResultVersion).field("status", status_name(result.status));
  if (!result.message.empty()) {
    json.field("message", result.message);
  }
  if (!result.run_id.empty()) {
    json.field("run_id", result.run_id).field("finished_at", result.finished_at);
  }
  if (result.cycle > 0) {
    json.field("cycle", result.cycle);
  }
  if (result.absent) {
    write_absent(json, *result.absent);
  }
  if (result.unconfirmed) {
    write_list(json, "unconfirmed", *result.unconfirmed);
  }
  if (result.fallback) {
    write_named(json, "fallback", *result.fallback);
  }
  json.field("method", result.method);
  if (!result.choice.empty()) {
    json.field("choice", result.choice);
  }
  json.field("tolerance", result.tolerance);
  json.field("objective", result.objective);
  if (const std::optional<SearchRecord>& search = result.search) {
    json.field("bound", search->bound).field("gap", proved_gap(result));
    json.key("search").begin_object().field("joint_solves", search->joint_solves);
    json.field("local_solves", search->local_solves).field("nodes", search->nodes).end_object();
  }
  json.field("rounds", result.rounds);
  json.field("setup_rounds", result.setup_rounds).field("seconds", result.seconds);
  json.field("measured_round", result.measured_round).key("residuals");
  if (result.residuals) {
    json.begin_object().field("coupling", result.residuals->coupling);
    json.field("agreement", result.residuals->agreement).field("gap", result.residuals->gap).end_object();
  } else {
    json.null();
  }
  if (result.dual_radius) {
    json.field("dual_radius", result.dual_radius);
  }
  if (!result.note.empty()) {
    json.field("note", result.note);
  }
  if (!result.simulation_json.empty()) {
    json.key("simulation").raw(result.simulation_json);
  }
  write_if_any(json, "shortfall", result.shortfall);
  if (result.conflict) {
    write_conflict(json, *result.conflict);
  }
  write_named(json, "prices", result.prices);
  if (result.search) {
    write_named(json, "hull_prices", result.search->hull_prices);
  }
  write_named(json, "shared", result.shared);
  write_if_any(json, "penalties", result.penalties);
  const LabelsByName common = common_labels(result);
  write_terms(json, result, common);
  json.key("agents").begin_object();
  write_agents(json, result.agents, common);
  return json.end_object().end_object().take() + "\n";
}

}  // namespace saddlenet
