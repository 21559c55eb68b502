// A subproblem with linear constraints and a separable cost, in the form that dual_newton.hpp needs. Bounds
// are no rows there, and a link's r is no unknown.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "agent/solver/local/outline.hpp"

namespace saddlenet {

struct Polytope {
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
    int definer = -1;  ///< The row whose `defined` it is.

    [[nodiscard]] bool is_costless() const { return link < 0 && slope == 0 && curvature == 0; }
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
    /// A column without a cost that this equality defines, such as a running sum. Until something holds that
    /// column, the row restricts no other.
    int defined = -1;
    double limit = 0;
    double size = 1;
  };

  std::vector<Column> columns;
  std::vector<Row> rows;
  SparseRows matrix;
  std::vector<int> definitions;  ///< The rows that define columns, each after those that it needs.
  std::vector<int> amounts;      ///< Per link: its r among the conic problem's unknowns.
  int conic_rows = 0;
  double least_primal = 1;  ///< What the magnitudes of a point and of its gradients count as at least.
  double least_dual = 0;
};

/// Nothing, unless the problem is of that kind, and its equalities are few or form chains and narrow bands.
std::optional<Polytope> polytope_of(const conic::Problem& problem, const conic::Equilibration& sizes,
                                    std::span<const LoweredLink> links);

SADDLENET_OUTLINE(Polytope::Single, row, coefficient, limit)
SADDLENET_OUTLINE(Polytope::Column, unknown, slope, curvature, size, lower, upper, hinge, link,
                  link_is_equality, definer)
SADDLENET_OUTLINE(Polytope::Row, row, link, equality, defined, limit, size)
SADDLENET_OUTLINE(Polytope, columns, rows, matrix, definitions, amounts, conic_rows, least_primal, least_dual)

}  // namespace saddlenet
