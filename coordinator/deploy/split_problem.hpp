// A problem as files for separate parties. Each stands alone: tables and data files are written into it.
#pragma once

#include <string>

#include "coordinator/problem/problem.hpp"

namespace saddlenet {

/// The problem file with every agent private: what all agents see, who contributes to what, the network and
/// the solver.
std::string public_problem_json(const Problem& problem, bool standing);

/// One agent's --model file.
std::string model_json(const ModelSource& source);

}  // namespace saddlenet
