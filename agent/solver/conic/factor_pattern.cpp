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

/// A supernode, or a part of a wide one.
struct Supernode {
  int first = 0;
  int end = 0;
  bool bundled = false;
};

std::vector<Supernode> find_supernodes(const FactorPattern& pattern) {
  constexpr int kWidest = 8 * kPanelWidth;
  std::vector<Supernode> found;
  for (int k = 0; k < pattern.eliminated; ++k) {
    // It follows if it has the pattern of the column before it, less its own row.
    if (k == 0 || pattern.length(k - 1) != pattern.length(k) + 1 || pattern.rows_of(k - 1).front() != k ||
        k - found.back().first == kWidest) {
      found.push_back({k});
    }
    found.back().end = k + 1;
  }
  return found;
}

void find_bundles(std::vector<Supernode>& supernodes, FactorPattern& pattern) {
  // Below these, packing the numbers costs more than the kernel gains.
  constexpr int kFewestRows = 16;
  constexpr int kFewestColumns = 6;
  constexpr int kEnoughColumns = 64;
  const auto rows_below = [&](const Supernode* node) { return pattern.rows_of(node->end - 1); };
  std::vector<Supernode*> tall;
  for (Supernode& node : supernodes) {
    if (std::ssize(rows_below(&node)) >= kFewestRows) {
      tall.push_back(&node);
    }
  }
  std::ranges::stable_sort(tall, std::ranges::lexicographical_compare, rows_below);
  for (auto first = tall.begin(), last = first; first != tall.end(); first = last) {
    Bundle bundle{{}, pattern.starts[(*first)->end - 1], pattern.length((*first)->end - 1)};
    for (; last != tall.end() && std::ssize(bundle.columns) < kEnoughColumns &&
           std::ranges::equal(rows_below(*first), rows_below(*last));
         ++last) {
      for (int column = (*last)->first; column < (*last)->end; ++column) {
        bundle.columns.push_back(column);
      }
    }
    if (std::ssize(bundle.columns) >= kFewestColumns) {
      std::for_each(first, last, [](Supernode* node) { node->bundled = true; });
      pattern.bundles.push_back(std::move(bundle));
    }
  }
}

void find_panels(std::span<const Supernode> supernodes, FactorPattern& pattern) {
  const int size = static_cast<int>(pattern.order.size());
  const auto each_panel = [&](const auto& visit) {
    for (const Supernode& node : supernodes) {
      for (int column = node.first; column < node.end; column += kPanelWidth) {
        const std::span<const int> rows = pattern.rows_of(column);
        const int count = node.bundled ? node.end - column - 1 : pattern.length(column);
        for (int k = 0; k < count; ++k) {
          visit(rows[k], Panel{column, std::min({kPanelWidth, node.end - column, rows[k] - column}),
                               pattern.length(column) - k - 1});
        }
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

std::vector<int> order_between(std::span<const Leading> leading, std::span<const int> border, int size,
                               std::span<const Position> matrix) {
  std::vector<bool> is_placed(size);
  std::vector<int> order;
  std::vector<int> group_of(size, -1);
  for (const Leading& group : leading) {
    group_of[group.first] = static_cast<int>(&group - leading.data());
    for (int unknown = group.first; unknown < group.first + group.count; ++unknown) {
      is_placed[unknown] = true;
      order.push_back(unknown);
    }
  }
  for (const int unknown : border) {
    is_placed[unknown] = true;
  }
  std::vector<Position> rest;
  std::vector<std::vector<int>> cliques(leading.size());
  for (const Position& entry : matrix) {
    if (!is_placed[entry.column] && !is_placed[entry.row]) {
      rest.push_back(entry);
    } else if (!is_placed[entry.column] && group_of[entry.row] >= 0) {
      std::vector<int>& clique = cliques[group_of[entry.row]];
      for (const int other : clique) {
        rest.push_back({std::max(other, entry.column), std::min(other, entry.column)});
      }
      clique.push_back(entry.column);
    }
  }
  std::ranges::copy_if(elimination_order(size, rest), std::back_inserter(order),
                       [&](int unknown) { return !is_placed[unknown]; });
  order.insert(order.end(), border.begin(), border.end());
  return order;
}

FactorPattern analysed(int size, std::vector<Position> matrix, std::span<const int> border,
                       std::vector<Leading> leading) {
  FactorPattern pattern;
  pattern.order = order_between(leading, border, size, matrix);
  pattern.leading = std::move(leading);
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
  std::vector<Supernode> supernodes = find_supernodes(pattern);
  find_bundles(supernodes, pattern);
  find_panels(supernodes, pattern);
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
                                                     std::span<const int> border,
                                                     std::vector<Leading> leading) {
  thread_local std::array<std::weak_ptr<const FactorPattern>, 8> recent;
  for (const auto& entry : recent) {
    if (auto known = entry.lock();
        known && std::ssize(known->order) == size && known->matrix == matrix && known->leading == leading &&
        std::ranges::equal(std::span(known->order).subspan(known->eliminated), border)) {
      return known;
    }
  }
  auto pattern =
      std::make_shared<const FactorPattern>(analysed(size, std::move(matrix), border, std::move(leading)));
  std::shift_right(recent.begin(), recent.end(), 1);
  recent.front() = pattern;
  return pattern;
}

}  // namespace saddlenet::conic
