// Turns a sequence of solves into what the agent reports, in the user's terms.
#pragma once

#include "agent/method/sequence.hpp"

namespace saddlenet {

/// All that these need of a model's source once it is compiled.
ModelSource terms_of_result(const ModelSource& source);

/// As Method::outcome() and Method::add_details().
Outcome build_outcome(const SolveSequence& solves);
void add_outcome_details(const SolveSequence& solves, Outcome& outcome);
bool wants_multipliers(const AgentSetup& setup);
/// Of the model's own bounds and constraints, by a solve of its own. Empty if it finds none.
std::vector<NamedValues> multipliers_at(ModelSubproblem& model, const Candidate& answer);
/// Contributions, named expressions and labels; and of the multipliers, those that are wanted.
void add_point_details(const Context& context, const Candidate& answer, std::vector<NamedValues> multipliers,
                       Point& point);

/// From a cost to the objective.
double as_objective(const PublicData& public_data, double cost);
void restate(const PublicData& public_data, Measurement& measurement);

}  // namespace saddlenet
