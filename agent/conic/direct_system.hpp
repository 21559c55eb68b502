#pragma once

#include <vector>

#include "agent/conic/ldl.hpp"
#include "agent/conic/newton_system.hpp"

namespace saddlenet::conic {

/// The Newton system of a problem that one party holds whole. The max player's equations are negated,
/// which makes the matrix of a saddle problem symmetric and quasi-definite too.
class DirectSystem final : public NewtonSystem {
 public:
  /// The problem must outlive this. Its A and the pattern of its P must stay as they are.
  explicit DirectSystem(const Problem& problem);

  /// Keeps the factor if the matrix is the same as before.
  void factor(const Scaling& scaling, const Metric& metric, double regularisation) override;
  void solve(std::span<double> vector) override;
  void multiply(std::span<const double> x, std::span<const double> z, std::span<double> image) override;
  void prefetch() const {
    saddlenet::prefetch(factored_);
    ldl_.prefetch();
  }

 private:
  /// Calls visit(row, column, value) for each entry below the diagonal, in a fixed order.
  template <class Visit>
  void each_entry(const Scaling& scaling, Visit visit) const;
  [[nodiscard]] std::vector<Position> pattern() const;
  void find_negated();

  const Problem& problem_;
  Ldl ldl_;
  std::vector<int> negated_;      ///< The max player's unknowns.
  std::vector<double> factored_;  ///< All that can change in the matrix, as it was last factored.
};

}  // namespace saddlenet::conic
