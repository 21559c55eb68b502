// Which of an agent's own constraints and bounds a certificate of infeasibility uses: those with a multiplier
// in it. They are infeasible together, but a smaller set may be too.
#pragma once

#include <span>

#include "agent/shared/common/outcome.hpp"
#include "agent/solver/subproblem/model_subproblem.hpp"

namespace saddlenet {

/// For an agent whose own constraints cannot be met.
OwnConflict conflict_within(const ModelSubproblem& agent, const AgentSetup& setup);

/// For the network's certificate, with one price per entry, to which `point` is the agent's best response.
OwnConflict conflict_at(const ModelSubproblem& agent, const AgentSetup& setup, std::span<const double> point,
                        std::span<const double> prices);

}  // namespace saddlenet
