#include "agent/method/layout.hpp"

#include <algorithm>

#include "agent/model/input_error.hpp"

namespace saddlenet {

Layout::Layout(const AgentSetup& setup, const std::vector<Variable>& variables) {
  const Commons& commons = *setup.commons;
  for (const Route& route : setup.routes) {
    const int first = size();
    const bool shared = is_shared_block(commons, route.block);
    if (shared) {
      const int index = route.block - static_cast<int>(commons.couplings.size());
      const auto variable = std::ranges::find(variables, index, &Variable::shared_index);
      if (variable == variables.end()) {
        throw InputError("agent '" + setup.name + "' lacks the shared variable '" +
                         commons.shared.at(index).name + "'");
      }
      for (int i = 0; i < variable->size; ++i) {
        entries.push_back(
            {.player_sign = variable->player == Player::kMax ? -1.0 : 1.0, .column = variable->offset + i});
      }
    } else {
      const Coupling& coupling = commons.couplings[route.block];
      for (const double rhs : coupling.rhs) {
        entries.push_back({.signed_price = coupling.sense == Sense::kEqual,
                           .sign = coupling.sense == Sense::kAtLeast ? -1.0 : 1.0,
                           .player_sign = coupling.player == Player::kMax ? -1.0 : 1.0,
                           .share = rhs / route.members});
      }
      row_count = size();
    }
    blocks.push_back({route.block, first, size() - first, shared});
  }
}

bool is_shared_block(const Commons& commons, int block) {
  return block >= static_cast<int>(commons.couplings.size());
}

NamedValues name_block(const Commons& commons, int block, std::span<const double> values) {
  if (is_shared_block(commons, block)) {
    const VariableSource& variable = commons.shared.at(block - commons.couplings.size());
    return {variable.name, !variable.size, {values.begin(), values.end()}};
  }
  const Coupling& coupling = commons.couplings.at(block);
  return {coupling.name, coupling.scalar, {values.begin(), values.end()}};
}

bool copy_named(const std::vector<NamedValues>& items, const std::string& name, std::span<double> values) {
  const auto found = std::ranges::find(items, name, &NamedValues::name);
  if (found == items.end() || found->values.size() != values.size()) {
    return false;
  }
  std::ranges::copy(found->values, values.begin());
  return true;
}

}  // namespace saddlenet
