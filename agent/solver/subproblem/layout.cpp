#include "agent/solver/subproblem/layout.hpp"

#include <algorithm>

#include "agent/model/input_error.hpp"

namespace saddlenet {

Layout::Layout(const AgentSetup& setup, const std::vector<Variable>& variables) {
  const PublicData& public_data = *setup.public_data;
  for (const Route& route : setup.routes) {
    const int first = size();
    const bool shared = is_shared_block(public_data, route.block);
    if (shared) {
      const int index = route.block - static_cast<int>(public_data.couplings.size());
      const auto variable = std::ranges::find(variables, index, &Variable::shared_index);
      if (variable == variables.end()) {
        throw InputError("agent '" + setup.name + "' lacks the shared variable '" +
                         public_data.shared.at(index).name + "'");
      }
      for (int i = 0; i < variable->size; ++i) {
        entries.push_back(
            {.player_sign = variable->player == Player::kMax ? -1.0 : 1.0, .column = variable->offset + i});
      }
    } else {
      const Coupling& coupling = public_data.couplings[route.block];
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

}  // namespace saddlenet
