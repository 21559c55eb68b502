#pragma once

#include <span>

#include "agent/model/model.hpp"

namespace saddlenet {

/// Whether project_onto_sets() gives the nearest point of the agent's whole feasible set.
bool has_simple_sets(const Model& model);

/// Projects each variable onto its box, its ball, or its simplex.
void project_onto_sets(const Model& model, std::span<double> point);

/// Shrinks `vector` to the given length if it is longer.
void project_onto_ball(std::span<double> vector, double radius);

}  // namespace saddlenet
