#include "agent/method/sheet.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <stdexcept>

namespace saddlenet {
namespace {

void expect_layout(bool holds) {
  if (!holds) {
    throw std::runtime_error("its network-wide sums are not laid out as this run's");
  }
}

void merge_figures(Figures& total, const Figures& other) {
  expect_layout(total.sums.size() == other.sums.size() && total.maxima.size() == other.maxima.size());
  for (std::size_t i = 0; i < total.sums.size(); ++i) {
    total.sums[i] += other.sums[i];
  }
  for (std::size_t i = 0; i < total.maxima.size(); ++i) {
    total.maxima[i] = std::max(total.maxima[i], other.maxima[i]);
  }
}

void write_figures(const Figures& figures, std::vector<double>& wire) {
  constexpr double kLargest = 1e300;
  for (const std::vector<double>* values : {&figures.sums, &figures.maxima}) {
    wire.push_back(static_cast<double>(values->size()));
    for (const double value : *values) {
      wire.push_back(std::isnan(value) ? kLargest : std::clamp(value, -kLargest, kLargest));
    }
  }
}

Figures read_figures(std::span<const double>& wire) {
  Figures figures;
  for (std::vector<double>* values : {&figures.sums, &figures.maxima}) {
    const std::int64_t count = read_whole(wire, static_cast<double>(wire.size()) - 1);
    values->assign(wire.begin(), wire.begin() + count);
    wire = wire.subspan(count);
  }
  return figures;
}

}  // namespace

void Sheet::merge(const Sheet& other) {
  merge_figures(head, other.head);
  const auto known = static_cast<std::ptrdiff_t>(parts.size());
  for (const Part& part : other.parts) {
    const auto end = parts.begin() + known;
    const auto found = std::ranges::lower_bound(parts.begin(), end, part.block, {}, &Part::block);
    if (found != end && found->block == part.block) {
      merge_figures(found->figures, part.figures);
    } else {
      parts.push_back(part);
    }
  }
  std::ranges::inplace_merge(parts, parts.begin() + known, {}, &Part::block);
}

std::span<const double> Sheet::sums_of(int block, std::size_t count) const {
  const auto found = std::ranges::lower_bound(parts, block, {}, &Part::block);
  expect_layout(found != parts.end() && found->block == block && found->figures.sums.size() == count);
  return found->figures.sums;
}

std::span<const double> Sheet::head_sums(std::size_t count) const {
  expect_layout(head.sums.size() == count);
  return head.sums;
}

void write_sheet(const Sheet& sheet, const std::vector<int>* blocks, std::vector<double>& wire) {
  write_figures(sheet.head, wire);
  const std::size_t count_at = wire.size();
  wire.push_back(0);
  for (const Part& part : sheet.parts) {
    if (blocks == nullptr || std::ranges::binary_search(*blocks, part.block)) {
      wire.push_back(part.block);
      write_figures(part.figures, wire);
      wire[count_at] += 1;
    }
  }
}

Sheet read_sheet(std::span<const double>& wire) {
  Sheet sheet{read_figures(wire), {}};
  const std::int64_t count = read_whole(wire, static_cast<double>(wire.size()));
  for (std::int64_t i = 0; i < count; ++i) {
    const auto block = static_cast<int>(read_whole(wire, std::numeric_limits<int>::max()));
    expect_layout(sheet.parts.empty() || sheet.parts.back().block < block);
    sheet.parts.push_back({block, read_figures(wire)});
  }
  return sheet;
}

std::int64_t read_whole(std::span<const double>& wire, double limit) {
  expect_layout(!wire.empty() && wire[0] >= 0 && wire[0] <= limit && wire[0] == std::floor(wire[0]));
  const auto value = static_cast<std::int64_t>(wire[0]);
  wire = wire.subspan(1);
  return value;
}

}  // namespace saddlenet
