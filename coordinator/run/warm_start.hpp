#pragma once

#include <cstdint>
#include <string>

#include "agent/shared/result/result.hpp"
#include "coordinator/problem/problem.hpp"

namespace saddlenet {

/// Gives each agent its part of the result by name, moved by so many rows. A newcomer gets the agreed prices
/// and shared variables. Returns how many agents it knew.
std::int64_t start_from(Problem& problem, Result earlier, std::int64_t rows);

/// The same with the result in `path`, unmoved. Returns a line that says what was done. Throws InputError if
/// the result is of another problem.
std::string apply_warm_start(Problem& problem, const std::string& path);

}  // namespace saddlenet
