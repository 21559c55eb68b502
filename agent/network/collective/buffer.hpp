// The untyped form in which a reduction is merged and sent. Methods use it through fields.hpp.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "agent/shared/common/archive.hpp"

namespace saddlenet {

/// A number that overflows, or is no number, travels as this.
inline constexpr double kLargestSent = 1e300;
/// Doubles hold every whole number up to here.
inline constexpr double kLargestCount = 9e15;

/// Numbers that merge entry by entry: the first kind by adding, the second by taking the larger.
struct Operands {
  std::vector<double> sums;
  std::vector<double> maxima;

  void archive(Archive& archive) { archive(sums, maxima); }
};

/// Those of one coupling or shared variable. Only the agents that carry the block fill them in.
struct BlockOperands {
  int block = 0;
  Operands operands;

  void archive(Archive& archive) { archive(block, operands); }
};

/// One agent's contribution to an all-reduce, the total, or the root's decision on it.
struct ReductionBuffer {
  Operands head;
  std::vector<BlockOperands> blocks;  ///< In rising block.

  /// Throws std::runtime_error if the two are not laid out alike.
  void merge(const ReductionBuffer& other);

  void archive(Archive& archive) { archive(head, blocks); }
};

/// Throws std::runtime_error unless it holds.
void expect_layout(bool holds);

/// Appends the buffer, with every number made finite. With `blocks`, only those.
void write_buffer(const ReductionBuffer& buffer, const std::vector<int>* blocks, std::vector<double>& wire);
/// Consumes one buffer from the front. Throws std::runtime_error if there is none.
ReductionBuffer read_buffer(std::span<const double>& wire);
/// Consumes one whole number in [0, limit], with the same check.
std::int64_t read_whole(std::span<const double>& wire, double limit);

}  // namespace saddlenet
