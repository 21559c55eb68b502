// A block is one coupling or one shared variable. Blocks number the couplings first.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "agent/model/model.hpp"
#include "agent/shared/common/setup.hpp"

namespace saddlenet {

/// The values that a variable holds, under its name and in its shape.
NamedValues name_variable(const Variable& variable, std::span<const double> held);
/// A block's values under its name.
NamedValues name_block(const PublicData& public_data, int block, std::span<const double> values);
const std::string& block_name(const PublicData& public_data, int block);
int block_size(const PublicData& public_data, int block);
bool is_shared_block(const PublicData& public_data, int block);

/// Overwrites `values` with the item of that name if there is one of the same length.
bool copy_named(const std::vector<NamedValues>& items, const std::string& name, std::span<double> values);

/// The same for what a variable holds.
bool copy_named(const std::vector<NamedValues>& items, const Variable& variable, std::span<double> held);

}  // namespace saddlenet
