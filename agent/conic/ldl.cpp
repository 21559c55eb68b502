#include "agent/conic/ldl.hpp"

#include <algorithm>
#include <array>
#include <cmath>

namespace saddlenet::conic {
namespace {

/// A vector of zeros, which its user must leave so.
template <class Real>
std::span<Real> zeroed_work(std::size_t size) {
  thread_local std::vector<Real> work;
  work.resize(std::max(work.size(), size));
  return work;
}

/// Updates the column in `work` and its pivot, and adds the sizes of the pivot's terms to `size`.
template <class Real>
inline void subtract(const FactorPattern& pattern, const Ldl::Factor<Real>& factor, const Panel& panel,
                     std::span<Real> work, Real& pivot, double& size) {
  std::array<const Real*, kPanelWidth> tails;
  std::array<Real, kPanelWidth> weights;
  int count = 0;
  for (int column = panel.column; column < panel.column + panel.width; ++column) {
    const Real* tail = factor.values.data() + pattern.starts[column + 1] - panel.below;
    if (static_cast<double>(tail[-1]) != 0) {
      tails[count] = tail;
      weights[count] = tail[-1] * factor.pivots[column];
      const Real loss = weights[count++] * tail[-1];
      pivot -= loss;
      size += std::abs(static_cast<double>(loss));
    }
  }
  const int* rows = pattern.rows.data() + pattern.starts[panel.column + 1] - panel.below;
  if (count == kPanelWidth) {
    for (int i = 0; i < panel.below; ++i) {
      work[rows[i]] -= (weights[0] * tails[0][i] + weights[1] * tails[1][i]) +
                       (weights[2] * tails[2][i] + weights[3] * tails[3][i]);
    }
    return;
  }
  for (int k = 0; k < count; ++k) {
    for (int i = 0; i < panel.below; ++i) {
      work[rows[i]] -= weights[k] * tails[k][i];
    }
  }
}

template <class Real>
void factor_into(const FactorPattern& pattern, Ldl::Factor<Real>& factor, std::span<const double> diagonal,
                 std::span<const double> entries) {
  constexpr double kLostPivot = sizeof(Real) > sizeof(double) ? 1e-30 : 1e-15;
  constexpr double kReplacement = 1e3 * kLostPivot;
  std::vector<Real>& values = factor.values;
  values.assign(pattern.rows.size(), 0);
  factor.pivots.resize(pattern.order.size());
  for (std::size_t k = 0; k < entries.size(); ++k) {
    values[pattern.slots[k]] = entries[k];
  }
  const std::span<Real> work = zeroed_work<Real>(pattern.order.size());
  for (int k = 0; k < std::ssize(pattern.order); ++k) {
    const double own = diagonal[pattern.order[k]];
    if (std::isinf(own)) {
      factor.pivots[k] = 0;
      std::fill(values.begin() + pattern.starts[k], values.begin() + pattern.starts[k + 1], 0);
      continue;
    }
    Real pivot = own;
    double size = std::abs(own);
    for (int panel = pattern.panel_starts[k]; panel < pattern.panel_starts[k + 1]; ++panel) {
      subtract(pattern, factor, pattern.panels[panel], work, pivot, size);
    }
    if (const auto found = static_cast<double>(pivot); !((own > 0 ? found : -found) > kLostPivot * size)) {
      pivot = std::copysign(std::max(std::abs(found), kReplacement * size), own);
    }
    factor.pivots[k] = pivot;
    const Real inverse = 1 / pivot;
    for (int entry = pattern.starts[k]; entry < pattern.starts[k + 1]; ++entry) {
      values[entry] = (values[entry] + work[pattern.rows[entry]]) * inverse;
      work[pattern.rows[entry]] = 0;
    }
  }
}

template <class Real>
void solve_with(const FactorPattern& pattern, const Ldl::Factor<Real>& factor, std::span<double> vector) {
  const int size = static_cast<int>(pattern.order.size());
  thread_local std::vector<Real> permuted;
  permuted.resize(size);
  Real* work = permuted.data();
  const auto is_out = [&](int k) { return static_cast<double>(factor.pivots[k]) == 0; };
  for (int k = 0; k < size; ++k) {
    work[k] = vector[pattern.order[k]];
  }
  for (int k = 0; k < size; ++k) {
    const Real value = std::exchange(work[k], 0);
    if (!is_out(k) && static_cast<double>(value) != 0) {
      for (int entry = pattern.starts[k]; entry < pattern.starts[k + 1]; ++entry) {
        work[pattern.rows[entry]] -= factor.values[entry] * value;
      }
      work[k] = value / factor.pivots[k];
    }
  }
  for (int k = size - 1; k >= 0; --k) {
    if (!is_out(k)) {
      Real sum = 0;
      for (int entry = pattern.starts[k + 1] - 1; entry >= pattern.starts[k]; --entry) {
        sum += factor.values[entry] * work[pattern.rows[entry]];
      }
      work[k] -= sum;
    }
    vector[pattern.order[k]] = static_cast<double>(work[k]);
  }
}

}  // namespace

void Ldl::factor(std::span<const double> diagonal, std::span<const double> entries, Precision precision) {
  if (precision == Precision::kDouble) {
    precise_ = {};
    factor_into(*pattern_, plain_, diagonal, entries);
  } else {
    plain_ = {};
    factor_into(*pattern_, precise_, diagonal, entries);
  }
}

void Ldl::solve(std::span<double> vector) const {
  if (precise_.pivots.empty()) {
    solve_with(*pattern_, plain_, vector);
  } else {
    solve_with(*pattern_, precise_, vector);
  }
}

}  // namespace saddlenet::conic
