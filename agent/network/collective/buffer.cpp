#include "agent/network/collective/buffer.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <stdexcept>

namespace saddlenet {
namespace {

void merge_operands(Operands& total, const Operands& other) {
  expect_layout(total.sums.size() == other.sums.size() && total.maxima.size() == other.maxima.size());
  for (std::size_t i = 0; i < total.sums.size(); ++i) {
    total.sums[i] += other.sums[i];
  }
  for (std::size_t i = 0; i < total.maxima.size(); ++i) {
    total.maxima[i] = std::max(total.maxima[i], other.maxima[i]);
  }
}

void write_operands(const Operands& operands, std::vector<double>& wire) {
  for (const std::vector<double>* values : {&operands.sums, &operands.maxima}) {
    wire.push_back(static_cast<double>(values->size()));
    const auto first = wire.insert(wire.end(), values->begin(), values->end());
    std::transform(first, wire.end(), first, [](double value) {
      return std::max(-kLargestSent, value < kLargestSent ? value : kLargestSent);
    });
  }
}

Operands read_operands(std::span<const double>& wire) {
  Operands operands;
  for (std::vector<double>* values : {&operands.sums, &operands.maxima}) {
    const std::int64_t count = read_whole(wire, static_cast<double>(wire.size()) - 1);
    values->assign(wire.begin(), wire.begin() + count);
    wire = wire.subspan(count);
  }
  return operands;
}

}  // namespace

void expect_layout(bool holds) {
  if (!holds) {
    throw std::runtime_error("its network-wide sums are not laid out as this run's");
  }
}

void ReductionBuffer::merge(const ReductionBuffer& other) {
  merge_operands(head, other.head);
  const auto known = static_cast<std::ptrdiff_t>(blocks.size());
  for (const BlockOperands& part : other.blocks) {
    const auto end = blocks.begin() + known;
    const auto found = std::ranges::lower_bound(blocks.begin(), end, part.block, {}, &BlockOperands::block);
    if (found != end && found->block == part.block) {
      merge_operands(found->operands, part.operands);
    } else {
      blocks.push_back(part);
    }
  }
  std::ranges::inplace_merge(blocks, blocks.begin() + known, {}, &BlockOperands::block);
}

void write_buffer(const ReductionBuffer& buffer, const std::vector<int>* blocks, std::vector<double>& wire) {
  write_operands(buffer.head, wire);
  const std::size_t count_at = wire.size();
  wire.push_back(0);
  for (const BlockOperands& part : buffer.blocks) {
    if (blocks == nullptr || std::ranges::binary_search(*blocks, part.block)) {
      wire.push_back(part.block);
      write_operands(part.operands, wire);
      wire[count_at] += 1;
    }
  }
}

ReductionBuffer read_buffer(std::span<const double>& wire) {
  ReductionBuffer buffer{read_operands(wire), {}};
  const std::int64_t count = read_whole(wire, static_cast<double>(wire.size()));
  for (std::int64_t i = 0; i < count; ++i) {
    const auto block = static_cast<int>(read_whole(wire, std::numeric_limits<int>::max()));
    expect_layout(buffer.blocks.empty() || buffer.blocks.back().block < block);
    buffer.blocks.push_back({block, read_operands(wire)});
  }
  return buffer;
}

std::int64_t read_whole(std::span<const double>& wire, double limit) {
  expect_layout(!wire.empty() && wire[0] >= 0 && wire[0] <= limit && wire[0] == std::floor(wire[0]));
  const auto value = static_cast<std::int64_t>(wire[0]);
  wire = wire.subspan(1);
  return value;
}

}  // namespace saddlenet
