// L D L' of a sparse quasi-definite matrix. Such a matrix has one under every ordering (Vanderbei,
// "Symmetric quasidefinite matrices"), so the pattern is analysed once.
//
// SuiteSparse and Eigen stop at a pivot that rounding has wiped out. This one replaces it, which is the
// dynamic regularisation that an interior-point method needs near its end.
#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include "agent/conic/factor_pattern.hpp"
#include "agent/numeric/double_double.hpp"
#include "agent/numeric/prefetch.hpp"

namespace saddlenet::conic {

enum class Precision : std::uint8_t { kDouble, kDoubleDouble };

class Ldl {
 public:
  explicit Ldl(std::shared_ptr<const FactorPattern> pattern) : pattern_(std::move(pattern)) {}

  /// `entries` follow the matrix's pattern. Each pivot keeps the sign of its diagonal entry, which must not
  /// be 0. An infinite one takes its unknown out of the system: its solution is 0.
  void factor(std::span<const double> diagonal, std::span<const double> entries, Precision precision);
  void solve(std::span<double> vector) const;
  void prefetch() const { saddlenet::prefetch(plain_.values, plain_.pivots); }

  template <class Real>
  struct Factor {
    std::vector<Real> values;
    std::vector<Real> pivots;  ///< 0 for an unknown that is out.
  };

 private:
  std::shared_ptr<const FactorPattern> pattern_;
  Factor<double> plain_;  ///< One of the two is empty.
  Factor<DoubleDouble> precise_;
};

}  // namespace saddlenet::conic
