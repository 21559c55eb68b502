// What `saddlenet check` says about a problem.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "coordinator/network/constants.hpp"
#include "coordinator/problem/problem.hpp"

namespace saddlenet {

/// Counts are of scalars and rows, and leave out private agents' own.
struct ProblemDescription {
  SolverOptions options;
  int private_agents = 0;
  std::int64_t own_variables = 0;
  std::int64_t shared_variables = 0;
  std::int64_t max_variables = 0;
  std::int64_t local_rows = 0;
  std::vector<int> contributors;  ///< Per coupling.

  std::int64_t edges = 0;
  int most_neighbours = 0;  ///< That one agent hears in one round.
  NetworkConstants constants;
  double consensus_step = 0;
  double disagreement_gain = 0;

  std::string bound_obstacle;  ///< Why the paper's bound does not apply, or empty.
  std::array<double, 3> bound_coefficients{};
  std::optional<double> dual_radius;
  bool radius_given = false;             ///< To `check` itself.
  std::optional<double> bound_constant;  ///< Absent while it depends on a radius that the agents will find.
};

/// `options` are the resolved ones. `dual_radius` overrides theirs in the bound.
ProblemDescription describe_problem(const Problem& problem, const SolverOptions& options,
                                    std::optional<double> dual_radius);

std::string description_text(const std::string& path, const Problem& problem,
                             const ProblemDescription& description);
std::string description_json(const Problem& problem, const ProblemDescription& description);

}  // namespace saddlenet
