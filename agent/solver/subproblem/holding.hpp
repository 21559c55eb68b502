// An agent that may still be following an earlier schedule keeps that room, and nobody else learns how much.
#pragma once

#include <span>
#include <vector>

#include "agent/model/model.hpp"
#include "agent/shared/common/setup.hpp"

namespace saddlenet {

/// Of AgentSetup::held. The rows that it lacks are 0 in an inequality, and free in an equality.
std::span<const double> held_rows(const AgentSetup& setup, const Coupling& coupling);

struct Holding {
  std::vector<Contribution> planned;  ///< As the model had them.
  bool binds_equality = false;
};

/// Makes each row of an inequality the worse of the model's and the held one, which is still convex.
Holding hold_room(Model& model, const AgentSetup& setup);

}  // namespace saddlenet
