// When a run stalls, or an agent finds a ray of its own, the agents solve auxiliary problems beside it: two
// phase-one problems with elastic slacks, and the recession problem. Each has a solution whatever the user's
// problem has, and that solution is a certificate or rules one out.
#pragma once

#include <cstdint>

#include "agent/solver/subproblem/layout.hpp"

namespace saddlenet {

/// In the order in which they are taken up.
enum class Purpose : std::uint8_t {
  kSolve,      ///< The user's problem.
  kAgreement,  ///< The least distance between the shared variables and values that each agent can accept.
  kShortfall,  ///< The least total by which the couplings' rows must give way.
  kRay,  ///< The steepest fall of the cost along a ray within the unit box that every constraint allows.
};

/// Appends a variable, and returns its first column. The nodes' columns move up.
int append_variable(Model& model, int size, double lower);

/// Its constraints and contributions, for the min player alone.
Model without_cost(Model model);

/// The least by which all of its own constraints must give way at once, while its sets and curved cones hold.
Model with_elastic_constraints(Model model);

/// The agent's part of that problem, for the min player alone. Its first columns stand for the model's
/// variables. `rows` is the agent's layout in the user's problem.
Model auxiliary_model(const Model& model, const Layout& rows, Purpose purpose);

}  // namespace saddlenet
