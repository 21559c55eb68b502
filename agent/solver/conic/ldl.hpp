// L D L' of a sparse quasi-definite matrix. Such a matrix has one under every ordering (Vanderbei,
// "Symmetric quasidefinite matrices"), so the pattern is analysed once.
//
// SuiteSparse and Eigen stop at a pivot that rounding has wiped out. This one replaces it, which is the
// dynamic regularisation that an interior-point method needs near its end.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include "agent/base/numeric/double_double.hpp"
#include "agent/base/numeric/prefetch.hpp"
#include "agent/solver/conic/factor_pattern.hpp"

namespace saddlenet::conic {

enum class Precision : std::uint8_t { kDouble, kDoubleDouble };

/// The pivot to use, where rounding in terms of this total `size` may have wiped out the one that was found.
template <class Real>
Real safe_pivot(Real pivot, double size, bool positive) {
  constexpr double kLost = sizeof(Real) > sizeof(double) ? 1e-30 : 1e-15;
  constexpr double kReplacement = 1e3 * kLost;
  const auto found = static_cast<double>(pivot);
  if ((positive ? found : -found) > kLost * size) {
    return pivot;
  }
  return (positive ? 1 : -1) * std::max(std::abs(found), kReplacement * size);
}

/// A dense symmetric matrix: its lower triangle column by column, and the size of each diagonal entry's
/// terms.
template <class Real>
struct DenseBlock {
  std::vector<Real> lower;
  std::vector<double> sizes;

  [[nodiscard]] int size() const { return static_cast<int>(sizes.size()); }
  /// The entry (row, column) is `lower[origin(column) + row]`.
  [[nodiscard]] std::size_t origin(std::size_t column) const {
    return column * (2 * sizes.size() - column - 1) / 2;
  }
  void clear_to(std::size_t count) {
    lower.assign(count * (count + 1) / 2, 0);
    sizes.assign(count, 0);
  }
};

/// The factor of all unknowns but the pattern's border. Work vectors are in the pattern's order.
template <class Real>
struct SparseFactor {
  std::vector<Real> values;
  std::vector<Real> pivots;  ///< 0 for an unknown that is out.

  /// `entries` follow the matrix's pattern. Each pivot keeps the sign of its diagonal entry, which must not
  /// be 0. An infinite one takes its unknown out of the system: its solution is 0. `border` gets the Schur
  /// complement.
  void factor(const FactorPattern& pattern, std::span<const double> diagonal, std::span<const double> entries,
              DenseBlock<Real>& border);
  /// Applies (L D)^-1, which leaves the border's right side at the end of `work`.
  void forward(const FactorPattern& pattern, std::span<const double> vector, std::vector<Real>& work) const;
  /// Applies L'^-1, once the border's solution stands there.
  void backward(const FactorPattern& pattern, std::span<Real> work, std::span<double> vector) const;
};

/// Of a matrix with no border, in either precision.
class Ldl {
 public:
  explicit Ldl(std::shared_ptr<const FactorPattern> pattern) : pattern_(std::move(pattern)) {}

  void factor(std::span<const double> diagonal, std::span<const double> entries, Precision precision);
  void solve(std::span<double> vector) const;
  [[nodiscard]] const FactorPattern& pattern() const { return *pattern_; }
  void trace(Footprint& footprint) const { footprint.add(plain_.values, plain_.pivots); }

 private:
  std::shared_ptr<const FactorPattern> pattern_;
  SparseFactor<double> plain_;  ///< One of the two is empty.
  SparseFactor<DoubleDouble> precise_;
};

}  // namespace saddlenet::conic
