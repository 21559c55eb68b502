// Turns a sequence of solves into what the agent reports, in the user's terms.
#pragma once

#include "agent/method/sequence.hpp"

namespace saddlenet {

/// All that these need of a model's source once it is compiled.
ModelSource terms_of_result(const ModelSource& source);

/// As Method::outcome() and Method::add_details().
Outcome build_outcome(const SolveSequence& solves);
void add_outcome_details(const SolveSequence& solves, Outcome& outcome);
/// From a cost to the objective.
void restate(const PublicData& public_data, Measurement& measurement);

}  // namespace saddlenet
