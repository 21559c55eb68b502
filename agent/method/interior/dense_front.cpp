#include "agent/method/interior/dense_front.hpp"

#include <algorithm>

#include "agent/base/numeric/cancellation.hpp"
#include "agent/base/numeric/dense.hpp"
#include "agent/method/interior/settings.hpp"

namespace saddlenet {
namespace {

/// Subtracts the columns from `first` up to `end` from that column.
template <class Real>
void update_column(conic::DenseBlock<Real>& front, int column, int first, int end) {
  Real* target = &front.lower[front.origin(column) + column];
  for (int k = first; k < end; ++k) {
    const Real* source = &front.lower[front.origin(k)];
    if (static_cast<double>(source[column]) != 0) {
      subtract_multiple(target, source[column] * source[k], source + column, front.size() - column);
    }
  }
}

/// The same for all later columns.
template <class Real>
void update_rest(conic::DenseBlock<Real>& front, int first, int end) {
  thread_local OuterSum<Real> update;
  update.clear(front.size() - end);
  for (int k = first; k < end; ++k) {
    const Real* source = &front.lower[front.origin(k)];
    update.add(source[k], source + end);
  }
  for (int column = end; column < front.size(); ++column) {
    subtract_multiple(&front.lower[front.origin(column) + column], Real(1), update.column(column - end),
                      front.size() - column);
  }
}

}  // namespace

template <class Real>
void eliminate_leading(conic::DenseBlock<Real>& front, const std::vector<bool>& positive) {
  const auto count = static_cast<int>(positive.size());
  for (int first = 0; first < count; first += kJoint.panel_width) {
    CancellationScope::poll();
    const int end = std::min(first + kJoint.panel_width, count);
    for (int k = first; k < end; ++k) {
      update_column(front, k, first, k);
      Real* column = &front.lower[front.origin(k)];
      column[k] = conic::safe_pivot(column[k], front.sizes[k], positive[k]);
      divide_and_size(column + k + 1, 1 / column[k], front.sizes.data() + k + 1, front.size() - k - 1);
    }
    update_rest(front, first, end);
  }
}

template void eliminate_leading(conic::DenseBlock<double>& front, const std::vector<bool>& positive);
template void eliminate_leading(conic::DenseBlock<DoubleDouble>& front, const std::vector<bool>& positive);

}  // namespace saddlenet
