// What is left of a conic problem once its whole columns have values.
#pragma once

#include <span>
#include <vector>

#include "agent/solver/conic/solver.hpp"

namespace saddlenet {

/// By our own solver, to the accuracy of a reply.
conic::Solution solve_closely(const conic::Problem& problem);

/// The fixed terms join the right-hand sides, so that no big M hides a violation among the others.
class ContinuousPart {
 public:
  /// `x` holds the values, and may go on past the problem's columns.
  ContinuousPart(const conic::Problem& problem, std::span<const int> whole, std::span<const double> x);

  /// Whether the other values of `x` meet the linear rows.
  [[nodiscard]] bool is_met() const { return met_; }
  /// With the point in the whole problem's columns and rows.
  [[nodiscard]] conic::Solution solve() const;

 private:
  conic::Problem part_;
  std::vector<int> columns_;  ///< These two give the places in the whole problem.
  std::vector<int> rows_;
  conic::PrimalDual given_;
  bool met_ = true;
  bool broken_ = false;  ///< A row of whole columns alone does not hold.
};

}  // namespace saddlenet
