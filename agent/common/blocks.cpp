#include "agent/common/blocks.hpp"

#include <algorithm>

#include "agent/model/summary.hpp"

namespace saddlenet {

bool is_shared_block(const PublicData& public_data, int block) {
  return block >= static_cast<int>(public_data.couplings.size());
}

int block_size(const PublicData& public_data, int block) {
  if (!is_shared_block(public_data, block)) {
    return static_cast<int>(public_data.couplings[block].rhs.size());
  }
  const VariableSource& variable = public_data.shared.at(block - public_data.couplings.size());
  return variable.size ? evaluate_size(*variable.size, public_data.data) : 1;
}

NamedValues name_block(const PublicData& public_data, int block, std::span<const double> values) {
  if (is_shared_block(public_data, block)) {
    const VariableSource& variable = public_data.shared.at(block - public_data.couplings.size());
    return {variable.name, !variable.size, {values.begin(), values.end()}};
  }
  const Coupling& coupling = public_data.couplings.at(block);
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
