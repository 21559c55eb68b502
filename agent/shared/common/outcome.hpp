// What an agent reports during a run and at its end.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "agent/shared/common/setup.hpp"

namespace saddlenet {

enum class Status : std::uint8_t {
  kRunning,
  kOptimal,
  kInfeasible,
  kUnbounded,
  kRoundLimit,
  kTimeLimit,
  kInterrupted,
  kFailed,
  kInaccurate,
  kFeasible,  ///< An integer search has a plan, and stopped before it proved the gap.
};

/// After a request to stop, a solve that is still under way this much later is given up.
inline constexpr double kSolveGraceSeconds = 0.5;

/// Relative errors in the user's units; each is compared with the tolerance.
struct Residuals {
  double coupling = 0;
  double agreement = 0;
  double gap = 0;
};

/// Network-wide figures, all of one and the same round's point. Always finite.
struct Measurement {
  std::int64_t round = 0;
  double objective = 0;
  double lagrangian = 0;      ///< Sum over agents of cost + own prices . own rows: the paper's phi.
  double largest_excess = 0;  ///< Largest sum - rhs over the rows (signed; `>=` rows negated).
  Residuals residuals;
  std::vector<NamedValues> prices;     ///< Means over the agents; filled at the root of the tree only.
  const MethodSpec* method = nullptr;  ///< That reached this point.
  std::optional<double> seconds;       ///< Since the first exchange. The daemon stamps it, having the clock.
  std::optional<double> bound;         ///< In an integer search, where the point is the best plan so far.
};

/// A certificate's prices are at most 1. Those below this are taken for rounding.
inline constexpr double kLeastCertificatePrice = 1e-4;

/// Entries of one coupling, constraint or bound that a certificate of infeasibility uses.
struct Clash {
  std::string name;  ///< A coupling's, or as under `multipliers`: "subject_to[0]", "kw.upper".
  std::string text;  ///< Of a constraint, as it was written.
  std::vector<int> entries;
};

/// One agent's part in a certificate of infeasibility.
struct OwnConflict {
  std::vector<Clash> clashes;
  bool is_joint = false;  ///< The certificate is the network's, and the agent's prices are part of it.
  /// The least that it can take of the couplings' rows, valued at the certificate's prices.
  std::optional<double> weight;
  bool too_large = false;   ///< It breaks an inequality even if nobody else contributes to it.
  bool gives_room = false;  ///< Its bounds do not rule out that it leaves the others more room.
};

/// What an integer search has proved, and what that took. The figures are the whole network's.
struct SearchRecord {
  std::optional<double> bound;           ///< On the best objective.
  std::vector<NamedValues> hull_prices;  ///< That gave the bound before any branching.
  std::int64_t joint_solves = 0;
  std::int64_t local_solves = 0;
  std::int64_t nodes = 0;
};

struct Outcome {
  Status status = Status::kRunning;
  std::string message;      ///< Empty, or why the run ended so. It holds no model data.
  bool first_hand = false;  ///< This agent saw the cause itself, so its message is the one to show.
  std::string own_fault;    ///< Set if its own problem ended the run, whatever the others' are: the cause.
  const MethodSpec* method = nullptr;  ///< That ran last.
  double tolerance = 0;
  std::string choice;  ///< What `auto` did and why; at the root only.
  std::int64_t rounds = 0;
  std::int64_t setup_rounds = 0;
  std::optional<Measurement> measured;  ///< Of `point`; absent if the agents never measured it.
  double objective = 0;                 ///< This agent's own cost at `point`.
  Point point;
  std::vector<NamedValues> agreed_shared;  ///< Means over the agents; filled at the root only.
  /// By coupling, what to add to each row's rhs so that the couplings can be met; at the root only.
  std::vector<NamedValues> shortfall;
  std::vector<NamedValues> totals;  ///< By coupling, the sum of the contributions; at the root only.
  std::optional<double> dual_radius;
  std::string note;       ///< For the reader of the result, such as why no price bound was used.
  bool withheld = false;  ///< The daemon kept a private agent's cost, variables and links to itself.
  bool held = false;      ///< It had AgentSetup::held.
  bool outsized = false;  ///< Its costs or contributions are so large that rounding may drown the others'.
  std::optional<OwnConflict> conflict;
  std::optional<SearchRecord> search;
};

}  // namespace saddlenet
