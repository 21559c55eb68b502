#include "coordinator/problem/model_check.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <filesystem>

#include "agent/model/summary.hpp"
#include "agent/shared/input/data_reader.hpp"
#include "agent/shared/input/model_file.hpp"
#include "agent/shared/input/text_file.hpp"
#include "coordinator/problem/sections.hpp"

namespace saddlenet {
namespace {

ModelSummary summarise_against(const PublicData& public_data, const ModelSource& source) {
  ModelSummary summary = summarise_model(public_data, source);
  for (const ContributionFacts& facts : summary.contributions) {
    const Coupling& coupling = public_data.couplings[facts.coupling];
    if (const std::optional<std::string> message = misfit(facts, coupling)) {
      summary.faults.push_back({{"contributes", coupling.name}, *message});
    }
  }
  return summary;
}

/// A fault is the model's own only if it stays whichever way the problem's senses point.
ModelSummary summarise_alone(const ModelSource& source, const std::vector<std::string>& unknown) {
  PublicData one_way;
  for (const auto& contribution : source.contributes) {
    one_way.couplings.push_back({.name = contribution.first, .rhs = {0}});
  }
  PublicData other_way = one_way;
  other_way.maximise = true;
  for (Coupling& coupling : other_way.couplings) {
    coupling.sense = Sense::kAtLeast;
  }
  ModelSummary summary = summarise_model(one_way, source);
  const std::vector<ModelFault> others = summarise_model(other_way, source).faults;
  std::erase_if(summary.faults, [&](const ModelFault& fault) {
    return std::ranges::count(others, fault.path, &ModelFault::path) == 0 ||
           std::ranges::any_of(unknown, [&](const std::string& name) {
             return fault.message.find("unknown name " + in_quotes(name)) != std::string::npos;
           });
  });
  return summary;
}

std::vector<std::string> names_left_to_problem(const ModelSource& source, std::vector<std::string>& notes) {
  std::vector<std::string> unknown = data_names_used({}, source);
  std::erase_if(unknown, [&](const std::string& name) { return source.data.contains(name); });
  std::vector<std::string_view> own;
  for (const auto& datum : source.data) {
    own.emplace_back(datum.first);
  }
  for (const VariableSource& variable : source.variables) {
    own.emplace_back(variable.name);
  }
  for (const std::string& name : unknown) {
    notes.push_back(
        fmt::format("{} must come from the problem, so what uses it is not checked without --problem{}",
                    in_quotes(name), did_you_mean(name, own)));
  }
  return unknown;
}

}  // namespace

bool is_model_file(const std::string& path) {
  if (std::error_code ignored; !std::filesystem::is_regular_file(path, ignored)) {
    return false;  // A pipe can be read only once.
  }
  const JsonValue root = read_json_file(path);
  return root.kind == JsonValue::Kind::kObject && looks_like_model(JsonField(root, path));
}

std::optional<std::string> crossed_bounds(const Model& model) {
  for (const Variable& variable : model.variables) {
    for (int entry = 0; entry < variable.size; ++entry) {
      const auto column = static_cast<std::size_t>(variable.offset) + entry;
      if (column < model.lower.size() && model.lower[column] > model.upper[column]) {
        return fmt::format("variable {}{}: its lower bound {:g} is above its upper bound {:g}",
                           in_quotes(variable.name), variable.scalar ? "" : fmt::format(", entry {}", entry),
                           model.lower[column], model.upper[column]);
      }
    }
  }
  return std::nullopt;
}

ModelCheck check_model_file(const std::string& path, const std::string& agent, const Problem* problem) {
  const JsonValue root = read_json_file(path);
  const JsonField document(root, path);
  if (agent.empty() && mentions_agent(root)) {
    document.refuse("it uses {agent}, so give the agent's name with --id");
  }
  if (problem != nullptr && !agent.empty() && !problem->members.open) {
    const auto entry = std::ranges::find(problem->agents, composed(agent), &AgentEntry::name);
    if (entry == problem->agents.end() || entry->source) {
      throw InputError("the problem has no private agent named " + in_quotes(agent));
    }
  }
  const ModelFile file = load_model_file(path, agent);
  ModelCheck check{.notes = file.warnings};
  const ModelSummary summary =
      problem != nullptr ? summarise_against(*problem->public_data, file.source)
                         : summarise_alone(file.source, names_left_to_problem(file.source, check.notes));
  FaultList faults;
  for (const ModelFault& fault : summary.faults) {
    faults.add(locate(document, fault.path).message(fault.message));
  }
  if (const std::optional<std::string> crossed = crossed_bounds(summary.model)) {
    faults.add(locate(document, {"variables"}).message(*crossed));
  }
  faults.raise();
  check.variables = std::ssize(summary.model.lower);
  for (const auto& contribution : file.source.contributes) {
    check.couplings.push_back(contribution.first);
  }
  return check;
}

}  // namespace saddlenet
