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

struct FactorPattern {
  std::vector<Position> matrix;
  std::vector<int> order;
  int eliminated = 0;       ///< The unknowns after so many in that order are the border.
  std::vector<int> slots;   ///< Per position of the matrix: its place among the entries of L.
  std::vector<int> starts;  ///< Per column of L.
  std::vector<int> rows;
  std::vector<int> panel_starts;  ///< Per row of L.
  std::vector<Panel> panels;
};

/// No position may repeat. Agents of one model have the same pattern, so recent results are shared. Throws
/// std::length_error if the factor would be too large. The `border` comes last, in its own order.
std::shared_ptr<const FactorPattern> analyse_pattern(int size, std::vector<Position> matrix,
                                                     std::span<const int> border = {});

}  // namespace saddlenet::conic
