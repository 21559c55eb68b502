// One agent's subproblem, solved again and again. Each player minimises
//
//     its cost + sum over links of (price r + penalty r^2 / 2),     r >= link + shift, or ==.
//
// The max player's cost is the negated objective.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "agent/solver/conic/solver.hpp"
#include "agent/solver/local/flyweight.hpp"
#include "agent/solver/local/link_terms.hpp"
#include "agent/solver/local/lowering.hpp"
#include "agent/solver/local/polytope.hpp"

namespace saddlenet {

struct LocalTerms {
  std::vector<LinkTerms> links;
  /// Empty, or per variable: linear costs that stand in for the bilinear terms, as when the opponent is held.
  std::vector<double> opposed_slopes;
};

enum class SolveStatus : std::uint8_t {
  kSolved,      ///< Fit for a round. Only check() says how good it is.
  kInaccurate,  ///< The best point that rounding allows.
  kInfeasible,  ///< These two have passed their check.
  kImprovingRay,
};

inline bool has_point(SolveStatus status) {
  return status == SolveStatus::kSolved || status == SolveStatus::kInaccurate;
}

/// The model's variables among a solver's unknowns, within their bounds and their atoms' domains.
void read_variables(const Model& model, std::span<const double> unknowns, std::span<double> point);

/// The last answer, from which the next solve starts. Empty before the first.
using LocalState = conic::PrimalDual;

/// What decides the cost of a Newton step.
struct StepShape {
  double factor_entries = 0;
  double factor_operations = 0;
  bool curved = false;
};

class LocalSolver {
 public:
  LocalSolver(const Model& model, std::span<const ModelLink> links, bool with_cost);
  explicit LocalSolver(LoweredModel lowered);

  /// Leaves `state` alone unless it finds a point.
  SolveStatus solve(const LocalTerms& terms, double tolerance, LocalState& state);
  /// How far the state is from optimal under these terms.
  conic::OptimalityError check(const LocalTerms& terms, const LocalState& state);
  /// As in conic/check.hpp.
  double gap_behind_rounding(const LocalTerms& terms, const LocalState& state);

  /// A link's multiplier: the price at which the point is the agent's best.
  [[nodiscard]] double price(const LocalState& state, int link) const { return state.z[links_[link].row]; }
  /// A link's r.
  [[nodiscard]] double amount(const LocalState& state, int link) const {
    return state.x[links_[link].column];
  }

  /// Whether the last solve left the unknowns exactly within their bounds.
  [[nodiscard]] bool kept_bounds() const { return kept_bounds_; }
  /// So far, with several passes of the dual Newton method counted as one.
  [[nodiscard]] std::int64_t linear_solves() const { return factor_.solves; }
  [[nodiscard]] StepShape step_shape() const;
  [[nodiscard]] bool fits(const LocalState& state) const;
  void trace(Footprint& footprint) const;

  struct Conic;

 private:
  explicit LocalSolver(const std::shared_ptr<Conic>& conic);
  bool settle_in_polytope(const LocalTerms& terms, double tolerance, LocalState& state);
  SolveStatus solve_in_cones(conic::Solver& solver, const LocalTerms& terms, double tolerance,
                             LocalState& state) const;

  std::vector<LoweredLink> links_;
  std::optional<Flyweight<Polytope>> polytope_;
  conic::DirectSystem::Factor factor_;
  Flyweight<Conic> conic_;
  bool kept_bounds_ = false;
};

}  // namespace saddlenet
