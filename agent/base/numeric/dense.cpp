#include "agent/base/numeric/dense.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstring>
#include <type_traits>

#include "agent/base/numeric/wide_registers.hpp"

namespace saddlenet {
namespace {

constexpr std::size_t kTileRows = 8;
constexpr std::size_t kTileColumns = 4;

/// Each of `count` tiles is the sum of `depth` outer products of kTileRows and kTileColumns numbers.
SADDLENET_WIDE_REGISTERS void multiply_tiles(const double* rows, const double* columns, std::size_t depth,
                                             std::size_t count, double* tiles, std::size_t stride) {
  for (std::size_t tile = 0; tile < count; ++tile, tiles += kTileRows) {
    std::array<Quad, 2 * kTileColumns> sums{};
    for (std::size_t k = 0; k < depth; ++k, rows += kTileRows) {
      Quad upper;
      Quad lower;
      std::memcpy(&upper, rows, sizeof upper);
      std::memcpy(&lower, rows + 4, sizeof lower);
#pragma GCC unroll 4
      for (std::size_t c = 0; c < kTileColumns; ++c) {
        sums[2 * c] += upper * columns[k * kTileColumns + c];
        sums[2 * c + 1] += lower * columns[k * kTileColumns + c];
      }
    }
#pragma GCC unroll 8
    for (std::size_t half = 0; half < sums.size(); ++half) {
      const Quad sum = sums[half];
      std::memcpy(tiles + half / 2 * stride + half % 2 * 4, &sum, sizeof sum);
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

SADDLENET_WIDE_REGISTERS double inner_product(const double* left, const double* right, int count) {
  std::array<Quad, 2> sums{};
  int i = 0;
  for (; i + 8 <= count; i += 8) {
#pragma GCC unroll 2
    for (std::size_t half = 0; half < sums.size(); ++half) {
      Quad first;
      Quad second;
      std::memcpy(&first, left + i + 4 * half, sizeof first);
      std::memcpy(&second, right + i + 4 * half, sizeof second);
      sums[half] += first * second;
    }
  }
  const Quad both = sums[0] + sums[1];
  double sum = (both[0] + both[1]) + (both[2] + both[3]);
  for (; i < count; ++i) {
    sum += left[i] * right[i];
  }
  return sum;
}

DoubleDouble inner_product(const DoubleDouble* left, const DoubleDouble* right, int count) {
  std::array<DoubleDouble, 4> sums{};
  for (int i = 0; i < count; ++i) {
    sums[i % 4] += left[i] * right[i];
  }
  return (sums[0] + sums[1]) + (sums[2] + sums[3]);
}

template <class Real>
void OuterSum<Real>::clear(int length) {
  length_ = length;
  weights_.clear();
  vectors_.clear();
}

template <class Real>
void OuterSum<Real>::add(Real weight, const Real* vector) {
  weights_.push_back(weight);
  vectors_.push_back(vector);
}

template <class Real>
const Real* OuterSum<Real>::column(int place) {
  const std::size_t depth = weights_.size();
  if constexpr (std::is_same_v<Real, double>) {
    const std::size_t count = (length_ + kTileRows - 1) / kTileRows;
    const std::size_t stride = count * kTileRows;
    if (place == 0) {
      tiles_.assign(stride * depth, 0);
      weighted_.resize(kTileColumns * depth);
      columns_.resize(kTileColumns * stride);
      for (std::size_t k = 0; k < depth; ++k) {
        const std::size_t whole = length_ / kTileRows * kTileRows;
        for (std::size_t top = 0; top < whole; top += kTileRows) {
          std::memcpy(&tiles_[top * depth + k * kTileRows], vectors_[k] + top, kTileRows * sizeof(double));
        }
        std::copy(vectors_[k] + whole, vectors_[k] + length_, tiles_.data() + whole * depth + k * kTileRows);
      }
    }
    if (place % kTileColumns == 0) {
      const std::size_t top = place / kTileRows * kTileRows;
      const double* rows = tiles_.data() + top * depth;
      for (std::size_t k = 0; k < depth; ++k) {
        for (std::size_t c = 0; c < kTileColumns; ++c) {
          weighted_[k * kTileColumns + c] = weights_[k] * rows[k * kTileRows + place - top + c];
        }
      }
      multiply_tiles(rows, weighted_.data(), depth, count - top / kTileRows, &columns_[top], stride);
    }
    return &columns_[place % kTileColumns * stride + place];
  } else {
    columns_.assign(length_ - place, 0);
    for (std::size_t k = 0; k < depth; ++k) {
      if (const Real* from = vectors_[k] + place; static_cast<double>(*from) != 0) {
        subtract_multiple(columns_.data(), -(weights_[k] * *from), from, length_ - place);
      }
    }
    return columns_.data();
  }
}

template class OuterSum<double>;
template class OuterSum<DoubleDouble>;

}  // namespace saddlenet
