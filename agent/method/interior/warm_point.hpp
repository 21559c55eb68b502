// What one solve leaves for the next. The variables and prices are in every result; the rest of the iterate
// stands among the agent's links.
#pragma once

#include <vector>

#include "agent/method/interior/joint_part.hpp"
#include "agent/solver/conic/equilibration.hpp"
#include "agent/solver/conic/parties.hpp"
#include "agent/solver/conic/task.hpp"

namespace saddlenet {

std::vector<NamedValues> kept_iterate(const Context& context, const JointPart& part,
                                      const conic::Equilibration& sizes, const conic::PrimalDual& point);
/// Whether the warm start holds one that fits this part.
bool has_kept_iterate(const Context& context, const JointPart& part);
/// For InteriorPoint::start. It takes a sweep, in which the agents agree on the border.
conic::Task<conic::PrimalDual> warm_point(const Context& context, const JointPart& part,
                                          conic::Parties& parties);

}  // namespace saddlenet
