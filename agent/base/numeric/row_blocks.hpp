// Kernels for a tall matrix that is held in blocks of rows, each block column by column. Their bits do not
// depend on the processor.
#pragma once

#include <cstddef>
#include <span>

namespace saddlenet {

inline constexpr int kBlockRows = 128;
/// The kernels take columns in groups of this many, so a block is filled up with columns of 0.
inline constexpr int kColumnGroup = 4;

inline int padded_columns(int columns) { return (columns + kColumnGroup - 1) / kColumnGroup * kColumnGroup; }

/// Consecutive columns of one block.
template <class Number>
std::span<Number> block_columns(Number* block, std::size_t first, std::size_t count) {
  return {block + first * kBlockRows, count * kBlockRows};
}

/// sums[i * stride + j] += left column i . right column j, for whole groups of columns.
void add_column_products(std::span<const double> left, std::span<const double> right, double* sums,
                         std::size_t stride);

/// target column j -= the sum of weights[k * stride + j] * source column k. The targets are whole groups.
void subtract_combinations(std::span<double> targets, std::span<const double> sources, const double* weights,
                           std::size_t stride);

/// target += the sum of weights[k] * source column k.
void add_combination(double* target, const double* sources, std::span<const double> weights);

/// Multiplies each row by its factor.
void scale_rows(std::span<const double> sources, const double* factors, double* targets);

}  // namespace saddlenet
