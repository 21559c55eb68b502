#pragma once

#include <memory>

#include "agent/method/method.hpp"

namespace saddlenet {

/// The search for whole numbers, with the setup's method for its joint solves. It relays nothing.
std::unique_ptr<Method> make_search_driver(const AgentSetup& setup);

}  // namespace saddlenet
