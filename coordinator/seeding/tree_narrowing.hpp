// Spanning trees of least congestion are hard to find, so this improves one by local search: an agent takes
// another neighbour as its parent wherever that lowers the sum of the squared widths of the tree's edges.
#pragma once

#include <vector>

#include "coordinator/seeding/elimination_tree.hpp"

namespace saddlenet {

std::vector<int> depths_in(const std::vector<int>& parent);

/// The height may grow by half. Blocks with many carriers cross most edges of any tree, and have no say.
std::vector<int> narrow_tree(const Adjacency& neighbours, std::vector<int> parent,
                             const std::vector<CarriedBlock>& blocks);

}  // namespace saddlenet
