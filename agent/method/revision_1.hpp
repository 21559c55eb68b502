#pragma once

#include <string_view>

#include "agent/network/iteration/context.hpp"

namespace saddlenet {

/// Finds the iterate in the state that revision 1 of the methods saved. Throws std::runtime_error if the
/// bytes are not that state of this agent.
Iterate read_revision_1(const Context& context, std::string_view bytes);

}  // namespace saddlenet
