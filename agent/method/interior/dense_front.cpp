#include "agent/method/interior/dense_front.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstring>

#include "agent/base/numeric/cancellation.hpp"
#include "agent/method/interior/settings.hpp"

// Wider registers do the same operations on more entries at once, and no sum changes its order.
#if defined(__x86_64__) && !defined(__clang__)
#define SADDLENET_WIDE_REGISTERS __attribute__((target_clones("avx2", "default")))
#else
#define SADDLENET_WIDE_REGISTERS
#endif

namespace saddlenet {
namespace {

using Quad = double __attribute__((vector_size(4 * sizeof(double))));

constexpr int kTileRows = 8;
constexpr int kTileColumns = 4;
using Tile = std::array<std::array<double, kTileRows>, kTileColumns>;

/// The sum of `depth` outer products of kTileRows and kTileColumns numbers.
SADDLENET_WIDE_REGISTERS void multiply_tile(const double* rows, const double* columns, int depth,
                                            Tile& tile) {
  std::array<Quad, 2 * kTileColumns> sums{};
  for (int k = 0; k < depth; ++k, rows += kTileRows, columns += kTileColumns) {
    Quad upper;
    Quad lower;
    std::memcpy(&upper, rows, sizeof upper);
    std::memcpy(&lower, rows + 4, sizeof lower);
#pragma GCC unroll 4
    for (int c = 0; c < kTileColumns; ++c) {
      sums[2 * c] += upper * columns[c];
      sums[2 * c + 1] += lower * columns[c];
    }
  }
  std::memcpy(tile.data(), sums.data(), sizeof tile);
}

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
void update_rest(conic::DenseBlock<DoubleDouble>& front, int first, int end) {
  for (int column = end; column < front.size(); ++column) {
    update_column(front, column, first, end);
  }
}

void update_rest(conic::DenseBlock<double>& front, int first, int end) {
  const int depth = end - first;
  const int rest = front.size() - end;
  const int tiles = (rest + kTileRows - 1) / kTileRows;
  thread_local std::vector<double> rows;
  thread_local std::vector<double> columns;
  rows.assign(static_cast<std::size_t>(tiles) * kTileRows * depth, 0);
  columns.assign(rows.size(), 0);
  for (int k = 0; k < depth; ++k) {
    const double* source = &front.lower[front.origin(first + k)];
    for (int i = 0; i < rest; ++i) {
      rows[(i / kTileRows * depth + k) * kTileRows + i % kTileRows] = source[end + i];
      columns[(i / kTileColumns * depth + k) * kTileColumns + i % kTileColumns] =
          source[end + i] * source[first + k];
    }
  }
  Tile tile;
  for (int left = 0; left < rest; left += kTileColumns) {
    for (int top = left / kTileRows * kTileRows; top < rest; top += kTileRows) {
      multiply_tile(&rows[top * depth], &columns[left * depth], depth, tile);
      for (int c = 0; c < std::min(kTileColumns, rest - left); ++c) {
        double* target = &front.lower[front.origin(end + left + c) + end + top];
        const bool whole = left + c <= top && top + kTileRows <= rest;
        for (int i = 0; whole && i < kTileRows; ++i) {
          target[i] -= tile[c][i];
        }
        for (int i = std::max(0, left + c - top); !whole && i < std::min(kTileRows, rest - top); ++i) {
          target[i] -= tile[c][i];
        }
      }
    }
  }
}

}  // namespace

SADDLENET_WIDE_REGISTERS void subtract_multiple(double* target, double weight, const double* source,
                                                int count) {
  int i = 0;
  for (; i + 4 <= count; i += 4) {
    Quad to;
    Quad from;
    std::memcpy(&to, target + i, sizeof to);
    std::memcpy(&from, source + i, sizeof from);
    to -= weight * from;
    std::memcpy(target + i, &to, sizeof to);
  }
  for (; i < count; ++i) {
    target[i] -= weight * source[i];
  }
}

/// DoubleDouble's own arithmetic, on the high and the low parts of four numbers at once.
SADDLENET_WIDE_REGISTERS void subtract_multiple(DoubleDouble* target, DoubleDouble weight,
                                                const DoubleDouble* source, int count) {
  const double high = -static_cast<double>(weight);
  const double low = -weight.low();
  const DoubleDouble halves = DoubleDouble::halves(high);
  const auto upper = static_cast<double>(halves);
  int i = 0;
  for (; i + 4 <= count; i += 4) {
    std::array<Quad, 2> to;
    std::array<Quad, 2> from;
    std::memcpy(to.data(), target + i, sizeof to);
    std::memcpy(from.data(), source + i, sizeof from);
    const Quad from_high = __builtin_shufflevector(from[0], from[1], 0, 4, 2, 6);
    const Quad from_low = __builtin_shufflevector(from[0], from[1], 1, 5, 3, 7);
    const Quad to_high = __builtin_shufflevector(to[0], to[1], 0, 4, 2, 6);
    const Quad to_low = __builtin_shufflevector(to[0], to[1], 1, 5, 3, 7);
    const Quad spread = DoubleDouble::kSplitter * from_high;
    const Quad from_upper = spread - (spread - from_high);
    const Quad from_lower = from_high - from_upper;
    const Quad product = high * from_high;
    const Quad error = ((upper * from_upper - product) + upper * from_lower + halves.low() * from_upper) +
                       halves.low() * from_lower;
    const Quad large = to_high + product;
    const Quad from_product = large - to_high;
    const Quad small = (to_high - (large - from_product)) + (product - from_product) +
                       (to_low + (error + (high * from_low + low * from_high)));
    const Quad sum = large + small;
    const Quad rest = small - (sum - large);
    to = {__builtin_shufflevector(sum, rest, 0, 4, 2, 6), __builtin_shufflevector(sum, rest, 1, 5, 3, 7)};
    std::memcpy(static_cast<void*>(target + i), to.data(), sizeof to);
  }
  for (; i < count; ++i) {
    target[i] -= weight * source[i];
  }
}

SADDLENET_WIDE_REGISTERS void divide_and_size(double* column, double inverse, double* sizes, int count) {
  const double size = std::abs(inverse);
  int i = 0;
  for (; i + 4 <= count; i += 4) {
    Quad entries;
    Quad sums;
    std::memcpy(&entries, column + i, sizeof entries);
    std::memcpy(&sums, sizes + i, sizeof sums);
    sums += size * entries * entries;
    entries *= inverse;
    std::memcpy(column + i, &entries, sizeof entries);
    std::memcpy(sizes + i, &sums, sizeof sums);
  }
  for (; i < count; ++i) {
    sizes[i] += size * column[i] * column[i];
    column[i] *= inverse;
  }
}

void divide_and_size(DoubleDouble* column, DoubleDouble inverse, double* sizes, int count) {
  for (int i = 0; i < count; ++i) {
    const auto entry = static_cast<double>(column[i]);
    sizes[i] += std::abs(static_cast<double>(inverse)) * entry * entry;
    column[i] = column[i] * inverse;
  }
}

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
