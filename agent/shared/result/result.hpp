// A result file: a whole run's, or the part that a private agent keeps for itself.
#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "agent/shared/common/outcome.hpp"

namespace saddlenet {

inline constexpr int kResultVersion = 1;

struct AgentResult {
  std::string name;
  bool is_private = false;  ///< Its cost and variables are in its own result file.
  std::optional<double> objective;
  Point point;
};

/// Why an agent is left out.
struct Excuse {
  enum class Cause : std::uint8_t {
    kAway,  ///< It is not there, or was lost.
    kSlow,
    kRefused,      ///< Its release, key or flags do not fit.
    kModel,        ///< Its own model cannot be read or solved, or its process failed.
    kOutsized,     ///< Its numbers drown the others'.
    kMisfit,       ///< It could not fit whatever the others did.
    kUnreachable,  ///< No working link joins it to the rest.
    kStorage,      ///< It could not store its result.
  };

  Cause cause = Cause::kAway;
  std::string reason;
};

/// By agent.
using Excuses = std::map<std::string, Excuse>;

/// As results spell Excuse::Cause.
inline constexpr std::array kCauseNames = {"away",     "slow",   "refused",     "model",
                                           "outsized", "misfit", "unreachable", "storage"};

/// An agent that was left out.
struct Absence {
  std::string name;
  std::string reason;
  std::vector<NamedValues> stand_in;   ///< By coupling, what was counted in its place.
  std::optional<Excuse::Cause> cause;  ///< Absent in the files of earlier releases.
};

/// What a certificate of infeasibility uses.
struct Conflict {
  std::vector<Clash> couplings;
  std::vector<std::pair<std::string, std::vector<Clash>>> agents;
  std::vector<std::pair<std::string, double>> heaviest;  ///< By OwnConflict::weight, falling.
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
  std::vector<NamedValues> penalties;                   ///< The network's, where a private agent held them.
  std::int64_t cycle = 0;                               ///< 0 outside a standing network.
  std::optional<std::vector<Absence>> absent;           ///< Set wherever an agent could have been left out.
  std::optional<std::vector<std::string>> unconfirmed;  ///< Set in a standing network.
  std::optional<Conflict> conflict;
  std::optional<std::vector<NamedValues>> fallback;  ///< In a member's record of a failure.
  std::optional<SearchRecord> search;                ///< With integer variables.
};

/// The names used in files, such as "round_limit".
std::string_view status_name(Status status);
std::optional<Status> status_named(std::string_view name);

int exit_code(Status status, double tolerance);
/// Whether it can be acted on.
inline bool is_usable(const Result& result) { return exit_code(result.status, result.tolerance) == 0; }

/// The distance from an integer plan to its bound, over the size of its objective, if there is such a number.
std::optional<double> relative_gap(double objective, double bound);
std::optional<double> proved_gap(const Result& result);

/// Adds the couplings' limits, and the public labels. With no solution, it takes the objective away.
void put_in_terms_of(const PublicData& public_data, Result& result);

/// Adds one agent's part of a certificate. The first call also adds the rows, from the result's prices.
void add_conflict(const std::string& agent, const OwnConflict& own, Result& result);

void stamp(Result& result, std::uint64_t run, double finished_unix_seconds);
/// The reverse, and 0 for any other text.
std::uint64_t run_of(const Result& result);
/// With another ending in place of .json, or after any other.
std::string path_beside(const std::string& result_path, std::string_view ending);
/// Where the failure of a cycle is recorded, beside the last good result.
inline std::string failure_path(const std::string& result_path) {
  return path_beside(result_path, ".failed.json");
}

/// The network-wide figures of the returned point, if it was measured.
std::optional<Measurement> returned_measurement(const Result& result);

/// One agent's view of a run: the figures that it knows, and only itself under `agents`.
Result own_result(const std::string& agent, const SolverOptions& options, const Outcome& outcome,
                  double seconds);

std::string result_json(const Result& result);

}  // namespace saddlenet
