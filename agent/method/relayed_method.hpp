// A method that needs two-way links, on a directed or switching network. It runs on the setup's overlay, and
// each of its exchanges takes one period of the real ones.
#pragma once

#include <memory>

#include "agent/method/method.hpp"

namespace saddlenet {

/// As if the overlay were the network. Of the overlay itself, only the period is left.
AgentSetup setup_on_overlay(const AgentSetup& setup);

/// `inner` is a method of that setup.
std::unique_ptr<Method> make_relayed_method(const AgentSetup& setup, std::unique_ptr<Method> inner);

}  // namespace saddlenet
