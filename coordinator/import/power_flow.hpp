// DC optimal power flow by region, as a problem file.
//
// A region has its buses' angles, its generators' outputs, and its own copy of the flow on each tie line.
// Two couplings, both in MW, bind each pair of adjacent regions: the copies of a flow are equal, and their
// mean is what the angles at the line's two ends give.
#pragma once

#include <string>

#include "coordinator/import/grid.hpp"
#include "coordinator/import/regions.hpp"

namespace saddlenet {

std::string power_flow_problem(const Grid& grid, const GridRegions& regions, const std::string& description);

}  // namespace saddlenet
