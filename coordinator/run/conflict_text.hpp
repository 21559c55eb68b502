// A certificate of infeasibility as people read it.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "agent/shared/result/result.hpp"

namespace saddlenet {

struct ConflictRow {
  std::string agent;
  std::optional<double> weight;  ///< Only of the heaviest.
  std::string clashes;           ///< Empty for a private agent.
};

/// "subject_to[1] (sum(kw) >= need); kw.upper at 2, 3".
std::string clashes_text(const std::vector<Clash>& clashes);
/// The heaviest agents, and then the others that have a part in it.
std::vector<ConflictRow> conflict_rows(const Conflict& conflict, std::size_t most);

}  // namespace saddlenet
