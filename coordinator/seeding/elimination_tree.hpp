// The spanning tree along which a second-order method eliminates the blocks. A block travels over the tree's
// edges between its carriers, and is eliminated at their lowest common ancestor.
#pragma once

#include <vector>

#include "agent/shared/common/setup.hpp"
#include "coordinator/seeding/trees.hpp"

namespace saddlenet {

struct CarriedBlock {
  int size = 0;
  std::vector<int> carriers;  ///< Rising.
};

struct EliminationPlan {
  std::vector<int> parent;  ///< -1 at the root.
  std::vector<int> depth;
  int height = 0;
  std::vector<std::vector<FrontBlock>> fronts;

  // Of one factorisation.
  int widest_front = 0;
  double dense_operations = 0;
  double sent_numbers = 0;
};

/// Starts from the tree of `parent`, and keeps its root.
EliminationPlan plan_elimination(const Adjacency& neighbours, std::vector<int> parent,
                                 const std::vector<CarriedBlock>& blocks);

}  // namespace saddlenet
