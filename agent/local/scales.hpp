#pragma once

#include <vector>

#include "agent/model/model.hpp"

namespace saddlenet {

/// A typical magnitude for every column of the model, read off its bounds and constants. A change of
/// units changes these in step, which is what makes the solver indifferent to units.
std::vector<double> column_scales(const Model& model, const Commons& commons);

}  // namespace saddlenet
