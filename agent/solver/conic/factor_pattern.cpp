#include "agent/solver/conic/factor_pattern.hpp"

#include <algorithm>
#include <array>
#include <cstdint>
#include <stdexcept>
#include <utility>

#include "agent/base/numeric/cancellation.hpp"

namespace saddlenet::conic {
namespace {

constexpr std::int64_t kMostFactorEntries = 500'000'000;

/// Calls visit(row, column) for every entry of L, row by row, by walking the elimination tree (Liu).
template <class Visit>
void each_factor_entry(const std::vector<std::vector<int>>& earlier, Visit visit) {
  std::vector<int> parent(earlier.size(), -1);
  std::vector<int> seen(earlier.size(), -1);
  for (int row = 0; row < std::ssize(earlier); ++row) {
    if (row % kRowsPerPoll == 0) {
      CancellationScope::poll();
    }
    seen[row] = row;
    for (int column : earlier[row]) {
      for (; seen[column] != row; column = parent[column]) {
        parent[column] = parent[column] < 0 ? row : parent[column];
        seen[column] = row;
        visit(row, column);
      }
    }
  }
}

void find_entries(const std::vector<std::vector<int>>& earlier, FactorPattern& pattern) {
  std::vector<int>& starts = pattern.starts;
  std::vector<int>& rows = pattern.rows;
  const int size = static_cast<int>(earlier.size());
  starts.resize(size + 1);
  std::int64_t total = 0;
  each_factor_entry(earlier, [&](int /*row*/, int column) {
    ++starts[column + 1];
    if (++total > kMostFactorEntries) {
      throw std::length_error("its model is too large: the factor of its Newton system would take over 6 GB");
    }
  });
  for (int k = 0; k < size; ++k) {
    starts[k + 1] += starts[k];
  }
  rows.resize(total);
  std::vector<int> next(starts.begin(), starts.end() - 1);
  each_factor_entry(earlier, [&](int row, int column) { rows[next[column]++] = row; });
}

void find_panels(FactorPattern& pattern) {
  const std::vector<int>& starts = pattern.starts;
  const std::vector<int>& rows = pattern.rows;
  const int size = static_cast<int>(pattern.order.size());
  // A column leads a panel unless it has the pattern of the one before it, less its own row.
  std::vector<int> widths(size);
  const auto length = [&](int column) { return starts[column + 1] - starts[column]; };
  for (int k = 0, leader = 0; k < size; ++k) {
    const bool follows =
        k > 0 && k != pattern.eliminated && length(k - 1) == length(k) + 1 && rows[starts[k - 1]] == k;
    leader = follows && widths[leader] < kPanelWidth ? leader : k;
    ++widths[leader];
  }
  const auto each_panel = [&](const auto& visit) {
    for (int column = 0; column < size; column += widths[column]) {
      for (int entry = starts[column]; entry < starts[column + 1]; ++entry) {
        const int row = rows[entry];
        visit(row, Panel{column, std::min(widths[column], row - column), starts[column + 1] - entry - 1});
      }
    }
  };
  pattern.panel_starts.assign(size + 2, 0);
  each_panel([&](int row, const Panel& /*panel*/) { ++pattern.panel_starts[row + 2]; });
  for (int k = 0; k <= size; ++k) {
    pattern.panel_starts[k + 1] += pattern.panel_starts[k];
  }
  pattern.panels.resize(pattern.panel_starts.back());
  each_panel([&](int row, const Panel& panel) { pattern.panels[pattern.panel_starts[row + 1]++] = panel; });
}

std::vector<int> order_before(std::span<const int> border, int size, std::vector<Position> matrix) {
  std::vector<bool> in_border(size);
  for (const int unknown : border) {
    in_border[unknown] = true;
  }
  std::erase_if(matrix,
                [&](const Position& entry) { return in_border[entry.row] || in_border[entry.column]; });
  std::vector<int> order = elimination_order(size, matrix);
  std::erase_if(order, [&](int unknown) { return in_border[unknown]; });
  order.insert(order.end(), border.begin(), border.end());
  return order;
}

FactorPattern analysed(int size, std::vector<Position> matrix, std::span<const int> border) {
  FactorPattern pattern;
  pattern.order = order_before(border, size, matrix);
  pattern.eliminated = size - static_cast<int>(border.size());
  pattern.matrix = std::move(matrix);
  std::vector<int> place(size);
  for (int k = 0; k < size; ++k) {
    place[pattern.order[k]] = k;
  }
  std::vector<std::vector<int>> earlier(size);
  for (const Position& entry : pattern.matrix) {
    const auto [column, row] = std::minmax(place[entry.row], place[entry.column]);
    earlier[row].push_back(column);
  }
  find_entries(earlier, pattern);
  find_panels(pattern);
  const auto rows = pattern.rows.begin();
  for (const Position& entry : pattern.matrix) {
    const auto [column, row] = std::minmax(place[entry.row], place[entry.column]);
    pattern.slots.push_back(static_cast<int>(
        std::lower_bound(rows + pattern.starts[column], rows + pattern.starts[column + 1], row) - rows));
  }
  return pattern;
}

}  // namespace

std::shared_ptr<const FactorPattern> analyse_pattern(int size, std::vector<Position> matrix,
                                                     std::span<const int> border) {
  thread_local std::array<std::weak_ptr<const FactorPattern>, 8> recent;
  for (const auto& entry : recent) {
    if (auto known = entry.lock();
        known && std::ssize(known->order) == size && known->matrix == matrix &&
        std::ranges::equal(std::span(known->order).subspan(known->eliminated), border)) {
      return known;
    }
  }
  auto pattern = std::make_shared<const FactorPattern>(analysed(size, std::move(matrix), border));
  std::shift_right(recent.begin(), recent.end(), 1);
  recent.front() = pattern;
  return pattern;
}

}  // namespace saddlenet::conic
