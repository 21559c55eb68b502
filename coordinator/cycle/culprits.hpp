// Which members' models kept an attempt from a result, as its outcomes show.
#pragma once

#include <algorithm>
#include <functional>
#include <map>
#include <vector>

#include "coordinator/run/run.hpp"

namespace saddlenet {

Excuse outsized_excuse();

/// Where most members are outsized, that is the problem's own scale, and nobody's fault.
template <class Member>
bool are_few_outsized(const std::vector<Member>& members) {
  return 2 * std::ranges::count_if(members, &Member::outsized) <= std::ssize(members);
}

/// Only optional agents, by their places in `part`: a required agent's own verdict is the cycle's.
/// `stand_in` gives what would be counted for an agent in its absence.
std::map<int, Excuse> find_culprits(
    const Problem& part, const RunReport& report,
    const std::function<std::vector<NamedValues>(const AgentEntry&)>& stand_in);

}  // namespace saddlenet
