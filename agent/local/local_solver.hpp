#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "agent/local/archive.hpp"
#include "agent/local/lagrangian.hpp"
#include "agent/local/local_terms.hpp"
#include "agent/local/newton_direction.hpp"
#include "agent/local/program.hpp"

namespace saddlenet {

enum class SolveStatus : std::uint8_t {
  kSolved,
  kInexact,  ///< The point is usable, and error() says how good it is.
  kEmpty,    ///< The constraints have no solution.
  kUnbounded,
  kNotFinite,
};

/// Solves one agent's subproblem again and again, each time from the last answer, by the proximal method
/// of multipliers. Set terms(), then call solve().
class LocalSolver {
 public:
  explicit LocalSolver(std::shared_ptr<const Program> program);
  LocalSolver(const LocalSolver&) = delete;
  LocalSolver& operator=(const LocalSolver&) = delete;
  LocalSolver(LocalSolver&&) = delete;
  LocalSolver& operator=(LocalSolver&&) = delete;
  ~LocalSolver() = default;

  [[nodiscard]] LocalTerms& terms() { return terms_; }
  /// Makes these values of the variables the next solve's starting point.
  void start_from(std::span<const double> variables);
  SolveStatus solve(double tolerance);

  /// The variables, always within their bounds.
  [[nodiscard]] std::span<const double> point() const { return point_; }
  /// The price of a contribution row that has a stiffness.
  [[nodiscard]] double force(int row) const {
    return lagrangian_.forces()[program_->first_contribution_row + row];
  }
  /// The relative error of the optimality conditions at point().
  [[nodiscard]] double error() const { return error_; }
  [[nodiscard]] std::int64_t newton_steps() const { return newton_steps_; }

  /// Saves all but the terms, which the caller sets before each solve.
  void archive(Archive& archive);

 private:
  SolveStatus iterate(double tolerance, bool seek_proof);
  void follow_central_path();
  [[nodiscard]] bool limits_cross() const;
  [[nodiscard]] bool diverged() const;
  bool is_empty();

  std::shared_ptr<const Program> program_;
  LocalTerms terms_;
  Lagrangian lagrangian_;
  NewtonDirection newton_;
  std::vector<double> point_;
  double error_ = 0;
  int first_level_ = 0;  ///< How firm the next solve starts.
  std::optional<bool> empty_;
  std::int64_t newton_steps_ = 0;
};

}  // namespace saddlenet
