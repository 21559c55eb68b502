#include "agent/solver/conic/ldl.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "agent/base/numeric/cancellation.hpp"
#include "agent/base/numeric/dense.hpp"

namespace saddlenet::conic {
namespace {

/// From this length on, a dense kernel is worth its call.
constexpr int kLongColumn = 16;

/// Whether the column is long, and no row is missing between its first and its last.
bool is_dense(const FactorPattern& pattern, int column) {
  const int length = pattern.length(column);
  return length >= kLongColumn &&
         pattern.rows_of(column).back() - pattern.rows_of(column).front() == length - 1;
}

/// A vector of zeros, which its user must leave so.
template <class Real>
std::span<Real> zeroed_work(std::size_t size) {
  thread_local std::vector<Real> work;
  work.resize(std::max(work.size(), size));
  return work;
}

/// Updates that column, in place or in `work`, and its pivot. Adds the sizes of the pivot's terms to `size`.
template <class Real>
inline void subtract(const FactorPattern& pattern, SparseFactor<Real>& factor, const Panel& panel, int target,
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
  if (panel.below >= kLongColumn && panel.below == pattern.length(target)) {
    for (int k = 0; k < count; ++k) {
      subtract_multiple(&factor.values[pattern.starts[target]], weights[k], tails[k], panel.below);
    }
    return;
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

/// What bundles have taken from each pivot, and the sizes of those terms.
template <class Real>
struct PivotLosses {
  std::vector<Real> values;
  std::vector<double> sizes;
};

template <class Real>
void subtract(const FactorPattern& pattern, SparseFactor<Real>& factor, const Bundle& bundle,
              PivotLosses<Real>& losses) {
  thread_local OuterSum<Real> update;
  thread_local std::vector<double> sizes;
  thread_local std::vector<int> places;
  const int length = bundle.length;
  const int* rows = &pattern.rows[bundle.first];
  update.clear(length);
  sizes.assign(length, 0);
  places.resize(length);
  for (const int column : bundle.columns) {
    if (const double weight = std::abs(static_cast<double>(factor.pivots[column])); weight != 0) {
      const Real* entries = &factor.values[pattern.starts[column + 1] - length];
      update.add(factor.pivots[column], entries);
      for (int i = 0; i < length; ++i) {
        sizes[i] += weight * static_cast<double>(entries[i]) * static_cast<double>(entries[i]);
      }
    }
  }
  for (int j = 0; j < length; ++j) {
    const int target = rows[j];
    const Real* loss = update.column(j) - j;
    losses.values[target] += loss[j];
    losses.sizes[target] += sizes[j];
    const int end = pattern.starts[target + 1];
    if (pattern.length(target) == length - j - 1) {
      subtract_multiple(factor.values.data() + pattern.starts[target], Real(1), loss + j + 1, length - j - 1);
      continue;
    }
    // Counted from a column's end, places are the same all through a supernode.
    if (j == 0 || pattern.length(rows[j - 1]) != pattern.length(target) + 1 ||
        pattern.rows_of(rows[j - 1]).front() != target) {
      for (int i = j + 1, entry = pattern.starts[target]; i < length; ++i) {
        for (; pattern.rows[entry] != rows[i]; ++entry) {
        }
        places[i] = entry - end;
      }
    }
    for (int i = j + 1; i < length; ++i) {
      factor.values[end + places[i]] -= loss[i];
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
  thread_local PivotLosses<Real> losses;
  const bool has_bundles = !pattern.bundles.empty();
  losses.values.assign(has_bundles ? pattern.order.size() : 0, 0);
  losses.sizes.assign(losses.values.size(), 0);
  auto bundle = pattern.bundles.begin();
  for (int k = 0; k < std::ssize(pattern.order); ++k) {
    for (; bundle != pattern.bundles.end() && pattern.rows[bundle->first] == k; ++bundle) {
      CancellationScope::poll();
      subtract(pattern, *this, *bundle, losses);
    }
    if (k % kRowsPerPoll == kRowsPerPoll - 1) {
      CancellationScope::poll();
    }
    const double own = diagonal[pattern.order[k]];
    if (std::isinf(own) && k < eliminated) {
      pivots[k] = 0;
      std::fill(values.begin() + pattern.starts[k], values.begin() + pattern.starts[k + 1], 0);
      continue;
    }
    Real pivot = has_bundles ? own - losses.values[k] : own;
    double size = std::abs(own) + (has_bundles ? losses.sizes[k] : 0);
    for (int panel = pattern.panel_starts[k]; panel < pattern.panel_starts[k + 1]; ++panel) {
      subtract(pattern, *this, pattern.panels[panel], k, work, pivot, size);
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
      if (const int first = pattern.starts[k]; is_dense(pattern, k)) {
        subtract_multiple(permuted + pattern.rows[first], value, &values[first], pattern.length(k));
      } else {
        for (int entry = first; entry < pattern.starts[k + 1]; ++entry) {
          permuted[pattern.rows[entry]] -= values[entry] * value;
        }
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
      const int first = pattern.starts[k];
      if (is_dense(pattern, k)) {
        work[k] -= inner_product(&values[first], &work[pattern.rows[first]], pattern.length(k));
      } else {
        // Two sums run side by side, where one would wait for each addition.
        std::array<Real, 2> sums{};
        int entry = pattern.starts[k + 1] - 1;
        for (; entry > first; entry -= 2) {
          sums[0] += values[entry] * work[pattern.rows[entry]];
          sums[1] += values[entry - 1] * work[pattern.rows[entry - 1]];
        }
        if (entry == first) {
          sums[0] += values[entry] * work[pattern.rows[entry]];
        }
        work[k] -= sums[0] + sums[1];
      }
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
