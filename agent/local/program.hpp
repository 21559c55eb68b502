// A model in the shape that the local solver works on.
//
// The unknowns are the model's variables, then helpers for the atoms that have kinks. Row k has the value
//     c_k(z) = rows[k] . z + constants[k] + the sum of its bends,
// which is convex. Each player minimises; the max player's cost is negated, and the bilinear terms
// remain as a skew-symmetric matrix.
#pragma once

#include <vector>

#include "agent/local/bend.hpp"
#include "agent/local/sparse_rows.hpp"
#include "agent/model/model.hpp"

namespace saddlenet {

/// Rows first .. first + size - 1 are (t, u) with |u| <= t.
struct Cone {
  int first = 0;
  int size = 0;
};

/// value * z[min_column] * z[max_column], in the min player's cost.
struct SkewEntry {
  int min_column = 0;
  int max_column = 0;
  double value = 0;
};

/// The rows come in this order: one per variable for its bounds, other intervals, cones, the
/// contributions (with `>=` rows negated), and last the cost.
struct Program {
  int variable_count = 0;
  std::vector<Player> players;  ///< Per unknown.
  std::vector<double> scales;   ///< Per unknown.
  std::vector<double> start;    ///< Per unknown.

  SparseRows rows;
  std::vector<double> constants;
  std::vector<double> lower;  ///< Per row; for a contribution, 0 if it is an equality and else -infinity.
  std::vector<double> upper;
  int first_cone_row = 0;
  int first_contribution_row = 0;
  std::vector<Cone> cones;

  std::vector<int> bend_starts{0};  ///< Row k owns the bends from entry k up to entry k + 1.
  std::vector<Bend> bends;
  SparseRows arguments;  ///< Per bend.
  std::vector<double> argument_constants;

  std::vector<SkewEntry> skew;
  std::vector<double> skew_constants;  ///< Per unknown: what the products' constants add to its slope.

  [[nodiscard]] int size() const { return static_cast<int>(players.size()); }
  [[nodiscard]] int cost_row() const { return rows.count() - 1; }
  [[nodiscard]] bool bent(int row) const { return bend_starts[row] != bend_starts[row + 1]; }
  [[nodiscard]] bool in_cone(int row) const { return row >= first_cone_row && row < first_contribution_row; }
};

Program lower_model(const Model& model, const Commons& commons);

}  // namespace saddlenet
