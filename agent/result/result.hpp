// A result file: a whole run's, or the part that a private agent keeps for itself.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "agent/common/outcome.hpp"

namespace saddlenet {

inline constexpr int kResultVersion = 1;

struct AgentResult {
  std::string name;
  bool is_private = false;  ///< Its cost and variables are in its own result file.
  std::optional<double> objective;
  Point point;
};

/// An agent that was left out.
struct Absence {
  std::string name;
  std::string reason;
  std::vector<NamedValues> stand_in;  ///< By coupling, what was counted in its place.
};

/// What a coupling's total is held to.
struct Limit {
  Sense sense = Sense::kAtMost;
  NamedValues rhs;  ///< With the coupling's name and labels.
};

/// What nobody measured is absent here, and null in the file.
struct Result {
  Status status = Status::kRunning;
  std::string message;
  std::string method;  ///< That ran last.
  std::string choice;  ///< What `auto` did, and why.
  double tolerance = 0;
  std::optional<double> objective;
  std::int64_t rounds = 0;
  std::int64_t setup_rounds = 0;
  double seconds = 0;
  std::optional<std::int64_t> measured_round;  ///< Whose point is returned; agreeing to stop takes more.
  std::optional<Residuals> residuals;
  std::optional<double> dual_radius;
  std::string note;
  std::vector<NamedValues> prices;
  std::vector<NamedValues> shared;
  std::vector<NamedValues> shortfall;  ///< What to add to each rhs, where the couplings cannot be met.
  std::string simulation_json;         ///< Figures of a simulated network, if there was one.
  std::vector<AgentResult> agents;
  std::vector<NamedValues> totals;  ///< By coupling, the sum of the contributions.
  std::vector<Limit> limits;
  std::string run_id;
  std::string finished_at;
  std::vector<NamedValues> penalties;          ///< The network's, where a private agent held them.
  std::int64_t cycle = 0;                      ///< 0 outside a standing network.
  std::optional<std::vector<Absence>> absent;  ///< Set wherever an agent could have been left out.
};

/// The names used in files, such as "round_limit".
std::string_view status_name(Status status);
std::optional<Status> status_named(std::string_view name);

int exit_code(Status status, double tolerance);
/// Whether it can be acted on.
inline bool is_usable(const Result& result) { return exit_code(result.status, result.tolerance) == 0; }

/// Adds the couplings' limits, and the public labels. With no solution, it takes the objective away.
void put_in_terms_of(const PublicData& public_data, Result& result);

/// Sets its id, and the present time.
void stamp(Result& result, std::uint64_t run);
/// Where the failure of a cycle is recorded, beside the last good result: r.json gives r.failed.json.
std::string failure_path(const std::string& result_path);

/// The network-wide figures of the returned point, if it was measured.
std::optional<Measurement> returned_measurement(const Result& result);

/// One agent's view of a run: the figures that it knows, and only itself under `agents`.
Result own_result(const std::string& agent, const SolverOptions& options, const Outcome& outcome,
                  double seconds);

std::string result_json(const Result& result);

}  // namespace saddlenet
