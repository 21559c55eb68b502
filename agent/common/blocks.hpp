// A block is one coupling or one shared variable. Blocks number the couplings first.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "agent/common/setup.hpp"

namespace saddlenet {

/// A block's values under its name.
NamedValues name_block(const PublicData& public_data, int block, std::span<const double> values);
int block_size(const PublicData& public_data, int block);
bool is_shared_block(const PublicData& public_data, int block);

/// Overwrites `values` with the item of that name if there is one of the same length.
bool copy_named(const std::vector<NamedValues>& items, const std::string& name, std::span<double> values);

}  // namespace saddlenet
