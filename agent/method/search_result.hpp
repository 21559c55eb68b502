// Turns an integer search into what the agent reports, in the user's terms.
#pragma once

#include "agent/network/iteration/context.hpp"
#include "agent/network/search/search.hpp"

namespace saddlenet {

/// Of the plan, which there must be.
Measurement plan_measurement(const Context& context, const search::Board& board);

/// As Method::outcome() and Method::add_details(). `limit` has stopped the search, unless it is kRunning.
Outcome search_outcome(const Context& context, const search::Search& search, const search::Effort& effort,
                       Status limit);
void add_search_details(const Context& context, const search::Search& search, Outcome& outcome);

}  // namespace saddlenet
