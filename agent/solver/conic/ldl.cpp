#include "agent/solver/conic/ldl.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "agent/base/numeric/cancellation.hpp"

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
inline void subtract(const FactorPattern& pattern, const SparseFactor<Real>& factor, const Panel& panel,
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
void solve_with(const FactorPattern& pattern, const SparseFactor<Real>& factor, std::span<double> vector) {
  thread_local std::vector<Real> work;
  factor.forward(pattern, vector, work);
  factor.backward(pattern, work, vector);
}

}  // namespace

template <class Real>
void SparseFactor<Real>::factor(const FactorPattern& pattern, std::span<const double> diagonal,
                                std::span<const double> entries, DenseBlock<Real>& border) {
  const int eliminated = pattern.eliminated;
  values.assign(pattern.rows.size(), 0);
  pivots.resize(eliminated);
  border.clear_to(pattern.order.size() - eliminated);
  for (std::size_t k = 0; k < entries.size(); ++k) {
    values[pattern.slots[k]] = entries[k];
  }
  const std::span<Real> work = zeroed_work<Real>(pattern.order.size());
  for (int k = 0; k < std::ssize(pattern.order); ++k) {
    if (k % kRowsPerPoll == kRowsPerPoll - 1) {
      CancellationScope::poll();
    }
    const double own = diagonal[pattern.order[k]];
    if (std::isinf(own) && k < eliminated) {
      pivots[k] = 0;
      std::fill(values.begin() + pattern.starts[k], values.begin() + pattern.starts[k + 1], 0);
      continue;
    }
    Real pivot = own;
    double size = std::abs(own);
    for (int panel = pattern.panel_starts[k];
         panel < pattern.panel_starts[k + 1] && pattern.panels[panel].column < eliminated; ++panel) {
      subtract(pattern, *this, pattern.panels[panel], work, pivot, size);
    }
    if (k >= eliminated) {
      Real* column = &border.lower[border.origin(k - eliminated)];
      column[k - eliminated] = pivot;
      border.sizes[k - eliminated] = size;
      for (int entry = pattern.starts[k]; entry < pattern.starts[k + 1]; ++entry) {
        column[pattern.rows[entry] - eliminated] =
            values[entry] + std::exchange(work[pattern.rows[entry]], 0);
      }
      continue;
    }
    pivots[k] = safe_pivot(pivot, size, own > 0);
    const Real inverse = 1 / pivots[k];
    for (int entry = pattern.starts[k]; entry < pattern.starts[k + 1]; ++entry) {
      values[entry] = (values[entry] + work[pattern.rows[entry]]) * inverse;
      work[pattern.rows[entry]] = 0;
    }
  }
}

template <class Real>
void SparseFactor<Real>::forward(const FactorPattern& pattern, std::span<const double> vector,
                                 std::vector<Real>& work) const {
  work.resize(pattern.order.size());
  for (std::size_t k = 0; k < work.size(); ++k) {
    work[k] = vector[pattern.order[k]];
  }
  Real* const permuted = work.data();
  for (int k = 0; k < pattern.eliminated; ++k) {
    const Real value = std::exchange(permuted[k], 0);
    if (static_cast<double>(pivots[k]) != 0 && static_cast<double>(value) != 0) {
      for (int entry = pattern.starts[k]; entry < pattern.starts[k + 1]; ++entry) {
        permuted[pattern.rows[entry]] -= values[entry] * value;
      }
      permuted[k] = value / pivots[k];
    }
  }
}

template <class Real>
void SparseFactor<Real>::backward(const FactorPattern& pattern, std::span<Real> work,
                                  std::span<double> vector) const {
  for (int k = static_cast<int>(work.size()) - 1; k >= 0; --k) {
    if (k < pattern.eliminated && static_cast<double>(pivots[k]) != 0) {
      Real sum = 0;
      for (int entry = pattern.starts[k + 1] - 1; entry >= pattern.starts[k]; --entry) {
        sum += values[entry] * work[pattern.rows[entry]];
      }
      work[k] -= sum;
    }
    vector[pattern.order[k]] = static_cast<double>(work[k]);
  }
}

template struct SparseFactor<double>;
template struct SparseFactor<DoubleDouble>;

void Ldl::factor(std::span<const double> diagonal, std::span<const double> entries, Precision precision) {
  if (precision == Precision::kDouble) {
    DenseBlock<double> none;
    precise_ = {};
    plain_.factor(*pattern_, diagonal, entries, none);
  } else {
    DenseBlock<DoubleDouble> none;
    plain_ = {};
    precise_.factor(*pattern_, diagonal, entries, none);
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
