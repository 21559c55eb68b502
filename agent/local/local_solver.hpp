// One agent's subproblem, solved again and again. Each player minimises
//
//     its cost + sum over links of (price r + penalty r^2 / 2),     r >= link + shift, or ==.
//
// The max player's cost is the negated objective.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "agent/conic/solver.hpp"
#include "agent/local/lowering.hpp"

namespace saddlenet {

struct LinkTerms {
  double price = 0;
  double penalty = 0;
  double shift = 0;
};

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

class LocalSolver {
 public:
  /// The model must outlive this.
  LocalSolver(const Model& model, std::span<const ModelLink> links, bool with_cost);
  LocalSolver(const Model& model, LoweredModel lowered);

  /// Leaves `state` alone unless it finds a point.
  SolveStatus solve(const LocalTerms& terms, double tolerance, LocalState& state);
  /// How far the state is from optimal under these terms.
  conic::OptimalityError check(const LocalTerms& terms, const LocalState& state);
  /// As in conic/check.hpp, under the terms of the last call.
  [[nodiscard]] double gap_behind_rounding(const LocalState& state) const {
    return conic::gap_behind_rounding(solver_.problem(), state);
  }

  void read_variables(const LocalState& state, std::span<double> point) const {
    saddlenet::read_variables(model_, state.x, point);
  }
  /// A link's multiplier: the price at which the point is the agent's best.
  [[nodiscard]] double price(const LocalState& state, int link) const { return state.z[links_[link].row]; }
  /// A link's r.
  [[nodiscard]] double amount(const LocalState& state, int link) const {
    return state.x[links_[link].column];
  }
  [[nodiscard]] std::int64_t linear_solves() const { return solver_.linear_solves(); }
  [[nodiscard]] bool fits(const LocalState& state) const;

 private:
  void load(const LocalTerms& terms);
  void follow_links(const LocalTerms& terms, LocalState& state) const;

  const Model& model_;
  std::vector<LoweredLink> links_;
  std::vector<double> link_constants_;
  std::vector<double> product_slopes_;
  std::vector<int> product_entries_;
  std::vector<double> product_values_;
  std::vector<double> cost_slopes_;  ///< Only with products.
  conic::Solver solver_;
};

}  // namespace saddlenet
