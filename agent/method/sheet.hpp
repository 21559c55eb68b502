#pragma once

#include <span>
#include <vector>

#include "agent/local/archive.hpp"

namespace saddlenet {

/// Numbers that merge entry by entry: the first kind by adding, the second by taking the larger.
struct Figures {
  std::vector<double> sums;
  std::vector<double> maxima;

  void archive(Archive& archive) { archive(sums, maxima); }
};

/// The figures of one coupling or shared variable. Only the agents that carry the block fill it in.
struct Part {
  int block = 0;
  Figures figures;

  void archive(Archive& archive) { archive(block, figures); }
};

/// One agent's share of a network-wide sum, the total, or the root's verdict on it.
struct Sheet {
  Figures head;
  std::vector<Part> parts;  ///< In rising block.

  /// Throws std::runtime_error if the two are not laid out alike.
  void merge(const Sheet& other);
  /// The sums of a block's part; throws std::runtime_error unless there are `count` of them.
  [[nodiscard]] std::span<const double> sums_of(int block, std::size_t count) const;
  /// The head's sums, with the same check.
  [[nodiscard]] std::span<const double> head_sums(std::size_t count) const;

  void archive(Archive& archive) { archive(head, parts); }
};

/// Appends the sheet, with every number made finite. With `blocks`, only those parts.
void write_sheet(const Sheet& sheet, const std::vector<int>* blocks, std::vector<double>& wire);
/// Consumes one sheet from the front. Throws std::runtime_error if there is none.
Sheet read_sheet(std::span<const double>& wire);
/// Consumes one whole number in [0, limit], with the same check.
std::int64_t read_whole(std::span<const double>& wire, double limit);

}  // namespace saddlenet
