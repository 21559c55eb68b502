// A small subproblem with linear constraints and a separable cost, in the form that the working-set method
// needs. Bounds are no rows there, and a link's r is no unknown.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "agent/solver/local/outline.hpp"

namespace saddlenet {

struct Polytope {
  /// The most rows that the method holds active at a time. Its dense factor grows with their cube.
  static constexpr int kMostActiveRows = 24;
  /// It takes about a step for each column, and a step looks at them all.
  static constexpr int kMostColumns = 256;

  /// A row of the conic problem with this column as its only one; `row` is -1 for none.
  struct Single {
    int row = -1;
    double coefficient = 0;
    double limit = 0;  ///< A bound itself, or a link's right side.
  };
  struct Column {
    int unknown = 0;  ///< In the conic problem.
    double slope = 0;
    double curvature = 0;
    double size = 1;  ///< As in conic::Equilibration.
    Single lower{.limit = -HUGE_VAL};
    Single upper{.limit = HUGE_VAL};
    Single hinge;  ///< A link on it alone, which makes its cost piecewise quadratic.
    int link = -1;
    bool link_is_equality = false;

    /// Bounds that are further apart may well mean "none".
    [[nodiscard]] bool is_boxed() const {
      constexpr double kWidestSpan = 1e6;
      return upper.limit - lower.limit <= kWidestSpan * size;
    }
  };
  struct Row {
    int row = 0;    ///< In the conic problem.
    int link = -1;  ///< A link's row gives way, by its multiplier over the penalty.
    bool equality = false;
    bool lazy = false;  ///< Bounds hold all its columns, so it can wait until the others are met.
    double limit = 0;
    double size = 1;
  };

  std::vector<Column> columns;
  std::vector<Row> rows;
  SparseRows matrix;
  std::vector<int> amounts;  ///< Per link: its r among the conic problem's unknowns.
  int conic_rows = 0;
  double least_primal = 1;  ///< What the magnitudes of a point and of its gradients count as at least.
  double least_dual = 0;
};

/// Nothing, unless the problem is of that kind.
std::optional<Polytope> polytope_of(const conic::Problem& problem, const conic::Equilibration& sizes,
                                    std::span<const LoweredLink> links);

SADDLENET_OUTLINE(Polytope::Single, row, coefficient, limit)
SADDLENET_OUTLINE(Polytope::Column, unknown, slope, curvature, size, lower, upper, hinge, link,
                  link_is_equality)
SADDLENET_OUTLINE(Polytope::Row, row, link, equality, lazy, limit, size)
SADDLENET_OUTLINE(Polytope, columns, rows, matrix, amounts, conic_rows, least_primal, least_dual)

}  // namespace saddlenet
