#pragma once

#include <vector>

#include "agent/solver/conic/newton_matrix.hpp"

namespace saddlenet::conic {

/// The Newton system of a problem that one party holds whole. The max player's equations are negated,
/// which makes the matrix of a saddle problem symmetric and quasi-definite too.
class DirectSystem final : public NewtonSystem {
 public:
  /// All of it that depends on the problem's numbers.
  struct Factor {
    Ldl ldl;
    std::vector<double> factored;  ///< All that can change in the matrix, as it was last factored.
    std::int64_t solves = 0;       ///< So far: a measure of work that no clock or cache affects.
  };

  /// The problem must outlive this. Its A and the pattern of its P must stay as they are.
  explicit DirectSystem(const Problem& problem);

  /// Keeps the factor if the matrix is the same as before.
  void factor(const Scaling& scaling, const Metric& metric, double regularisation,
              std::span<const double> probe = {}) override;
  /// Unlike a sweep, this takes the rows in their own terms. The scaling must be as it was factored.
  void solve(std::span<double> vector);
  /// Whether a factor in double-double takes longer than a few milliseconds.
  [[nodiscard]] bool is_heavy() const;
  /// Problems of one shape may take turns with one system, each with a Factor of its own.
  [[nodiscard]] Factor& state() { return state_; }

 private:
  DirectSystem(const Problem& problem, NewtonPattern pattern);

  bool begin(const Sweep& sweep) override;
  void find_negated(int size);
  void solve_in_frames(std::span<double> vector);

  const Problem& problem_;
  Factor state_;
  std::vector<int> negated_;  ///< The max player's unknowns.
  const Scaling* scaling_ = nullptr;
  std::span<const double> probe_;
};

}  // namespace saddlenet::conic
