#pragma once

#include "agent/shared/result/result.hpp"
#include "coordinator/problem/problem.hpp"
#include "coordinator/run/run.hpp"

namespace saddlenet {

/// Joins the agents' outcomes into one result. `options` are the resolved ones. The result is `optimal`
/// only if every agent says so, and has residuals only if they were measured at the very point returned.
Result assemble_result(const Problem& problem, const SolverOptions& options, RunReport report);

}  // namespace saddlenet
