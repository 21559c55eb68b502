// Holds a compiled model against the problem's couplings, and words its faults.
#include "agent/model/summary.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "agent/model/faults.hpp"
#include "agent/model/matrix.hpp"

namespace saddlenet {

std::string field_name(const ModelFault& fault) {
  if (fault.path.front() == "subject_to") {
    return fmt::format("subject_to[{}]", fault.path.back());
  }
  std::string name;
  for (const std::string& key : fault.path) {
    name += (name.empty() ? "" : ".") + one_line(key);
  }
  return name;
}

std::optional<std::string> misfit(const ContributionFacts& facts, const Coupling& coupling) {
  const auto size = static_cast<int>(coupling.rhs.size());
  if (facts.size != 1 && (facts.size != size || facts.columns != coupling.columns)) {
    return fmt::format("sizes do not match: the contribution has size {}, but coupling {} has size {}",
                       size_text(facts.size / std::max(facts.columns, 1), facts.columns),
                       in_quotes(coupling.name),
                       size_text(size / std::max(coupling.columns, 1), coupling.columns));
  }
  if (facts.player.value_or(coupling.player) != coupling.player) {
    const bool of_min = coupling.player == Player::kMin;
    return fmt::format(
        "coupling {} is over {} variables, but this holds {} variables; a coupling may not mix them",
        in_quotes(coupling.name), of_min ? "min" : "max", of_min ? "max" : "min");
  }
  return std::nullopt;
}

Model compile_model(const PublicData& public_data, const ModelSource& source, const std::string& agent,
                    std::span<const int> extra_shared) {
  ModelSummary summary = summarise_model(public_data, source, extra_shared);
  for (std::size_t i = 0; i < summary.contributions.size(); ++i) {
    const Coupling& coupling = public_data.couplings[summary.contributions[i].coupling];
    std::vector<Form>& rows = summary.model.contributions[i].rows;
    if (auto message = misfit(summary.contributions[i], coupling)) {
      summary.faults.push_back({{"contributes", coupling.name}, std::move(*message)});
    } else {
      rows.resize(coupling.rhs.size(), Form(rows.front()));
    }
  }
  FaultList faults;
  for (const ModelFault& fault : summary.faults) {
    faults.add(fmt::format("agent {}, {}: {}", in_quotes(agent), field_name(fault), fault.message));
  }
  faults.raise();
  return std::move(summary.model);
}

}  // namespace saddlenet
