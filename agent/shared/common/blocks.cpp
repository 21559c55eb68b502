#include "agent/shared/common/blocks.hpp"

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
  return outline_of(public_data.shared.at(block - public_data.couplings.size()), public_data.data).size;
}

const std::string& block_name(const PublicData& public_data, int block) {
  return is_shared_block(public_data, block)
             ? public_data.shared.at(block - public_data.couplings.size()).name
             : public_data.couplings[block].name;
}

NamedValues name_variable(const Variable& variable, std::span<const double> held) {
  NamedValues named{variable.name, variable.scalar, {held.begin(), held.end()}, variable.columns};
  if (variable.symmetric) {
    named.values.resize(static_cast<std::size_t>(variable.columns) * variable.columns);
    for (int place = 0; place < std::ssize(named.values); ++place) {
      named.values[place] = held[variable.held_at(place)];
    }
  }
  return named;
}

NamedValues name_block(const PublicData& public_data, int block, std::span<const double> values) {
  if (is_shared_block(public_data, block)) {
    return name_variable(
        outline_of(public_data.shared.at(block - public_data.couplings.size()), public_data.data), values);
  }
  const Coupling& coupling = public_data.couplings.at(block);
  return {coupling.name, coupling.scalar, {values.begin(), values.end()}, coupling.columns};
}

bool copy_named(const std::vector<NamedValues>& items, const std::string& name, std::span<double> values) {
  const auto found = std::ranges::find(items, name, &NamedValues::name);
  if (found == items.end() || found->values.size() != values.size()) {
    return false;
  }
  std::ranges::copy(found->values, values.begin());
  return true;
}

bool copy_named(const std::vector<NamedValues>& items, const Variable& variable, std::span<double> held) {
  std::vector<double> entries = name_variable(variable, held).values;
  const bool found = copy_named(items, variable.name, entries);
  for (int place = 0; found && place < std::ssize(entries); ++place) {
    held[variable.held_at(place)] = entries[place];
  }
  return found;
}

}  // namespace saddlenet
