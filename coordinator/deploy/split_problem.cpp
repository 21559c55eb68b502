#include "coordinator/deploy/split_problem.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cctype>
#include <map>

#include "agent/model/input_error.hpp"
#include "agent/model/limits.hpp"
#include "agent/shared/result/json_writer.hpp"
#include "agent/shared/result/result.hpp"

namespace saddlenet {
namespace {

constexpr int kFormatVersion = 1;

void write_quantity(JsonWriter& json, std::string_view key, const std::optional<Quantity>& quantity) {
  if (!quantity) {
    return;
  }
  if (const auto* text = std::get_if<std::string>(&*quantity)) {
    json.field(key, *text);
  } else {
    json.field(key, std::get<Array>(*quantity));
  }
}

void write_labels(JsonWriter& json, const Labels& labels) {
  if (labels) {
    json.field("labels", labels);
  }
}

void write_variables(JsonWriter& json, std::string_view key, const std::vector<VariableSource>& variables) {
  json.key(key).begin_object();
  for (const VariableSource& variable : variables) {
    json.key(variable.name).begin_object();
    write_quantity(json, "size", variable.size);
    if (variable.player == Player::kMax) {
      json.field("player", "max");
    }
    if (variable.symmetry != Symmetry::kNone) {
      json.field(variable.symmetry == Symmetry::kSemidefinite ? "psd" : "symmetric", true);
    }
    if (variable.integrality != Integrality::kContinuous) {
      json.field(variable.integrality == Integrality::kBoolean ? "boolean" : "integer", true);
    }
    write_quantity(json, "lower", variable.lower);
    write_quantity(json, "upper", variable.upper);
    write_quantity(json, "ball", variable.ball);
    write_quantity(json, "simplex", variable.simplex);
    write_quantity(json, "initial", variable.initial);
    write_labels(json, variable.labels);
    json.end_object();
  }
  json.end_object();
}

void write_couplings(JsonWriter& json, const std::vector<Coupling>& couplings) {
  json.key("coupling").begin_object();
  for (const Coupling& coupling : couplings) {
    json.key(coupling.name).begin_object().field("sense", kSenseNames.at(static_cast<int>(coupling.sense)));
    if (!coupling.scalar && coupling.columns == 0) {
      json.field("size", coupling.rhs.size());
    }
    json.key("rhs").shaped({"", coupling.scalar, coupling.rhs, coupling.columns});
    write_labels(json, coupling.labels);
    if (coupling.player == Player::kMax) {
      json.field("player", "max");
    }
    json.end_object();
  }
  json.end_object();
}

void write_stand_in(JsonWriter& json, const std::optional<StandIn>& stand_in) {
  if (stand_in && stand_in->given.empty()) {
    json.field("absent", stand_in->is_last ? "last" : "zero");
  } else if (stand_in) {
    json.key("absent").begin_object();
    for (const NamedValues& rows : stand_in->given) {
      json.key(rows.name).shaped(rows);
    }
    json.end_object();
  }
}

void write_part(JsonWriter& json, const AgentEntry& agent, const PublicData& public_data) {
  json.key("contributes").begin_array();
  for (const int coupling : agent.couplings) {
    json.value(public_data.couplings[coupling].name);
  }
  write_stand_in(json.end_array(), agent.stand_in);
}

void write_members(JsonWriter& json, const Problem& problem) {
  if (const Membership& members = problem.members; members.open || members.minimum > 1) {
    json.key("members").begin_object().field("open", members.open).field("minimum", members.minimum);
    write_part(json, members.newcomer, *problem.public_data);
    json.end_object();
  }
  if (problem.shift > 0) {
    json.field("shift", problem.shift);
  }
}

/// By name, so that it can be laid out again among other members.
void write_topology(JsonWriter& json, const Wiring& wiring) {
  const TopologyOptions& options = wiring.topology;
  json.key("network").begin_object().field("topology", kTopologyNames.at(static_cast<int>(options.topology)));
  json.field("degree", options.degree).field("seed", options.seed).field("directed", wiring.directed);
  json.end_object();
}

void write_network(JsonWriter& json, const Problem& problem) {
  const Network& network = problem.network;
  const auto write_edges = [&](const std::vector<Arc>& arcs) {
    json.begin_array();
    for (const Arc& arc : arcs) {
      if (network.directed || arc.from < arc.to) {
        json.begin_array().value(problem.agents[arc.from].name).value(problem.agents[arc.to].name);
        json.value(arc.weight).end_array();
      }
    }
    json.end_array();
  };
  json.key("network").begin_object().field("directed", network.directed);
  if (network.schedule.size() == 1) {
    json.key("edges");
    write_edges(network.schedule[0]);
  } else {
    json.key("schedule").begin_array();
    for (const std::vector<Arc>& arcs : network.schedule) {
      write_edges(arcs);
    }
    json.end_array();
  }
  json.end_object();
}

void write_solver(JsonWriter& json, const SolverOptions& solver) {
  // In the order of RateSchedule.
  constexpr std::array kSchedules = {"doubling", "constant", "inverse_sqrt", "harmonic"};
  const SolverOptions defaults;
  const auto if_given = [&](std::string_view key, const auto& value) {
    if (value) {
      json.field(key, *value);
    }
  };
  json.key("solver").begin_object().field("method", method_name(solver));
  if_given("tolerance", solver.tolerance);
  if_given("gap", solver.gap);
  if_given("max_rounds", solver.max_rounds);
  if_given("time_limit", solver.time_limit_seconds);
  if_given("consensus_step", solver.consensus_step);
  if (solver.averaging_options_given) {
    json.key("learning_rate").begin_object();
    json.field("schedule", kSchedules.at(static_cast<int>(solver.rate_schedule)));
    json.field("scale", solver.rate_scale).end_object();
  }
  if (solver.radius_rule == RadiusRule::kGiven) {
    json.field("dual_radius", solver.dual_radius);
  } else if (solver.radius_rule == RadiusRule::kNone) {
    json.field("dual_radius", "none");
  }
  if (solver.mixing_exchanges != defaults.mixing_exchanges) {
    json.field("mixing_exchanges", solver.mixing_exchanges);
  }
  if (solver.multipliers) {
    json.field("multipliers", true);
  }
  json.end_object();
}

/// All of a model but its data.
void write_body(JsonWriter& json, const ModelSource& source) {
  write_variables(json, "variables", source.variables);
  if (!source.define.empty()) {
    json.key("define").begin_object();
    for (const auto& [name, expression] : source.define) {
      if (const auto labels = source.define_labels.find(name); labels != source.define_labels.end()) {
        write_labels(json.key(name).begin_object().field("expression", expression), labels->second);
        json.end_object();
      } else {
        json.field(name, expression);
      }
    }
    json.end_object();
  }
  if (!source.objective.empty()) {
    json.field("objective", source.objective);
  }
  json.key("subject_to").begin_array();
  for (int place = 0; place < std::ssize(source.subject_to); ++place) {
    if (const auto priced = std::ranges::find(source.priced, place, &PricedConstraint::place);
        priced != source.priced.end()) {
      json.begin_object().field("constraint", source.subject_to[place]).field("price", priced->name);
      write_labels(json, priced->labels);
      json.end_object();
    } else {
      json.value(source.subject_to[place]);
    }
  }
  json.end_array().key("contributes").begin_object();
  for (const auto& [coupling, expression] : source.contributes) {
    json.field(coupling, expression);
  }
  json.end_object();
}

bool is_plain(const std::string& name) {
  return name.front() != '.' && std::ranges::all_of(name, [](unsigned char letter) {
           return std::isalnum(letter) != 0 || letter == '_' || letter == '-' || letter == '.';
         });
}

/// Agents that differ only in their data share a model.
void write_agents(JsonWriter& json, const Problem& problem, bool with_models) {
  std::map<std::string, std::string> model_names;
  json.key("agents").begin_object();
  for (int number = 0; const AgentEntry& agent : problem.agents) {
    ++number;
    if (!with_models || !agent.source) {
      json.key(agent.name).begin_object().field("private", true);
      if (agent.model_size > 0) {
        json.field("model_size", agent.model_size);
      }
      write_part(json, agent, *problem.public_data);
      json.end_object();
      continue;
    }
    if (is_plain(agent.name)) {
      json.key(agent.name).begin_object();
    } else {
      json.key(fmt::format(".{}", number)).begin_object().field("name", agent.name);
    }
    JsonWriter body;
    write_body(body.begin_object(), *agent.source);
    const auto model =
        model_names.try_emplace(body.end_object().take(), fmt::format("model{}", model_names.size() + 1))
            .first;
    write_stand_in(json.field("model", model->second).field("data", agent.source->data), agent.stand_in);
    json.end_object();
  }
  json.end_object();
  if (with_models) {
    json.key("models").begin_object();
    for (const auto& [body, name] : model_names) {
      json.key(name).raw(body);
    }
    json.end_object();
  }
}

}  // namespace

std::string coordinators_problem_json(const Problem& problem, const DeploySettings& settings) {
  JsonWriter json(2);
  json.begin_object().field("version", kFormatVersion);
  if (problem.public_data->maximise) {
    json.field("sense", "maximize");
  }
  json.field("data", problem.public_data->data);
  write_variables(json, "shared", problem.public_data->shared);
  write_couplings(json, problem.public_data->couplings);
  write_agents(json, problem, settings.workers > 0);
  write_members(json, problem);
  if (problem.wiring.schedule.empty() &&
      (settings.every_seconds || settings.workers > 0 || problem.has_optional_agents())) {
    write_topology(json, problem.wiring);
  } else {
    write_network(json, problem);
  }
  write_solver(json, problem.solver);
  std::string text = json.end_object().take() + "\n";
  if (text.size() > limits::kFileBytes) {
    throw InputError(
        "with its tables written into it, the problem is above the limit of 256 MiB for a file; "
        "give data that all agents share at its top");
  }
  return text;
}

std::string model_json(const ModelSource& source) {
  JsonWriter json(2);
  json.begin_object().field("version", kFormatVersion);
  json.field("data", source.data);
  write_body(json, source);
  return json.end_object().take() + "\n";
}

}  // namespace saddlenet
