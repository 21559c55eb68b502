// A problem as files for separate parties. Each stands alone: tables and data files are written into it.
#pragma once

#include <string>

#include "coordinator/deploy/parties.hpp"

namespace saddlenet {

/// What all agents see, who contributes to what, the network and the solver. With workers it also holds the
/// models that they host; every other agent is private. Throws InputError if it is too large to be read.
std::string coordinators_problem_json(const Problem& problem, const DeploySettings& settings);

/// One agent's --model file.
std::string model_json(const ModelSource& source);

}  // namespace saddlenet
