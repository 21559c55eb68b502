// Bringing a problem's labels to the rows of its result.
#pragma once

#include <string>
#include <vector>

#include "agent/shared/common/setup.hpp"

namespace saddlenet {

/// Labels one agent's variables and expressions. A vector that has none of its own takes those of the agent's
/// other vectors and couplings of its length, if they all have the same.
void label_own_values(Point& point, const ModelSource& source, const PublicData& public_data);
void label_couplings(std::vector<NamedValues>& by_coupling, const PublicData& public_data);
void label_shared(std::vector<NamedValues>& by_variable, const PublicData& public_data);

inline bool same_labels(const Labels& first, const Labels& second) {
  return first == second || (first && second && *first == *second);
}

/// Of the entry's row; empty without labels.
std::string label_at(const NamedValues& list, std::size_t entry);

}  // namespace saddlenet
