#pragma once

#include <memory>

#include "agent/method/method.hpp"
#include "agent/solver/subproblem/subproblem.hpp"

namespace saddlenet {

class ModelSubproblem;

/// It relays nothing. `model` is the subproblem again, unless a program supplies it.
std::unique_ptr<Method> make_driver(AgentSetup setup, std::unique_ptr<Subproblem> subproblem,
                                    ModelSubproblem* model);

}  // namespace saddlenet
