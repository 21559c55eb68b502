#pragma once

#include <string>
#include <vector>

#include "coordinator/import/grid.hpp"

namespace saddlenet {

/// No region is empty.
struct GridRegions {
  std::vector<std::string> names;
  std::vector<int> of_bus;
};

/// The case's own areas.
GridRegions area_regions(const Grid& grid);
/// Regions of like size with few lines between them. `count` is from 1 to the number of buses.
GridRegions balanced_regions(const Grid& grid, int count);

}  // namespace saddlenet
