// What one search hands to the next. It travels as a warm start does, by name, so that `shift` moves it.
#pragma once

#include <vector>

#include "agent/network/search/own_part.hpp"
#include "agent/shared/common/setup.hpp"

namespace saddlenet::search {

struct Memory {
  Numbers plan;    ///< Empty if the warm start has none of the agent's variables.
  Numbers prices;  ///< By row; -infinity where it has none.
  std::vector<Numbers> replies;
};

Memory recall(const AgentSetup& setup, const Model& model);

/// The replies that are best at the prices, as items of Point::links.
std::vector<NamedValues> replies_to_keep(const OwnPart& own, std::span<const double> prices);

}  // namespace saddlenet::search
