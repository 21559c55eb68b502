#pragma once

#include <optional>
#include <vector>

#include "coordinator/problem/problem.hpp"
#include "coordinator/seeding/elimination_tree.hpp"
#include "coordinator/seeding/overlay.hpp"

namespace saddlenet {

/// Which method solves a problem, and over which links.
struct Plan {
  SolverOptions options;
  std::optional<OverlayPlan> overlay;  ///< With one, all below is on its links.
  SumTrees trees;
  std::vector<CarriedBlock> blocks;
  std::optional<EliminationPlan> elimination;
};

/// Throws InputError if the method that the problem names cannot solve it. Until private agents have joined,
/// it is provisional.
Plan plan_run(const Problem& problem);

}  // namespace saddlenet
