// Turns an integer search into what the agent reports, in the user's terms.
#pragma once

#include "agent/method/sequence.hpp"
#include "agent/network/search/search.hpp"

namespace saddlenet {

/// The couplings' rows end to end, or none, under their names.
std::vector<NamedValues> name_rows(const PublicData& public_data, std::span<const double> rows);

/// Of the plan, which there must be.
Measurement plan_measurement(const Context& context, const search::Board& board);

/// As Method::outcome() and Method::add_details(). `limit` has stopped the search, unless it is kRunning.
Outcome search_outcome(const Context& context, const search::Search& search, const search::Effort& effort,
                       Status limit);
/// Where the user's problem with nothing whole has the last word.
Outcome relaxation_outcome(const Context& context, const search::Search& search, const SolveSequence& solves);
void add_search_details(const Context& context, const search::Search& search, Outcome& outcome);

}  // namespace saddlenet
