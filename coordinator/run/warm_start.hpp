#pragma once

#include <string>

#include "coordinator/problem/problem.hpp"

namespace saddlenet {

/// Gives each agent its part of the result in `path`, by name; a newcomer gets the agreed prices and shared
/// variables. Returns a line that says what was done. Throws InputError if the result is of another problem.
std::string apply_warm_start(Problem& problem, const std::string& path);

}  // namespace saddlenet
