// Where the entries of L lie, for a symmetric matrix in a fill-reducing order.
#pragma once

#include <memory>
#include <vector>

#include "agent/solver/conic/ordering.hpp"

namespace saddlenet::conic {

inline constexpr int kPanelWidth = 4;
/// Of a factor, between two chances to cancel.
inline constexpr int kRowsPerPoll = 64;

/// Neighbouring columns of a supernode, all with an entry in one row.
struct Panel {
  int column = 0;
  int width = 0;
  int below = 0;  ///< The entries that each has under that row.
};

/// Columns of L that end in the same rows, such as those of a wide supernode, or the rows of a dense block of
/// data. They update those rows' columns together, by a dense kernel, and have no panels there.
struct Bundle {
  std::vector<int> columns;
  int first = 0;  ///< Where those rows stand among the entries of L.
  int length = 0;
};

/// Unknowns with the same neighbours, which are to be eliminated before them.
struct Leading {
  int first = 0;
  int count = 0;

  bool operator==(const Leading&) const = default;
};

struct FactorPattern {
  std::vector<Position> matrix;
  std::vector<Leading> leading;
  std::vector<int> order;
  int eliminated = 0;       ///< The unknowns after so many in that order are the border.
  std::vector<int> slots;   ///< Per position of the matrix: its place among the entries of L.
  std::vector<int> starts;  ///< Per column of L.
  std::vector<int> rows;
  std::vector<int> panel_starts;  ///< Per row of L.
  std::vector<Panel> panels;
  std::vector<Bundle> bundles;  ///< By their first rows.

  [[nodiscard]] int length(int column) const { return starts[column + 1] - starts[column]; }
  [[nodiscard]] std::span<const int> rows_of(int column) const {
    return std::span(rows).subspan(starts[column], length(column));
  }
};

/// No position may repeat. Agents of one model have the same pattern, so recent results are shared. Throws
/// std::length_error if the factor would be too large. The `border` comes last, in its own order.
std::shared_ptr<const FactorPattern> analyse_pattern(int size, std::vector<Position> matrix,
                                                     std::span<const int> border = {},
                                                     std::vector<Leading> leading = {});

}  // namespace saddlenet::conic
