// The fields of each compiled type, for whoever walks them. Each list binds all of a type's fields by
// position, so that a new one cannot be forgotten.
#pragma once

#include "agent/solver/conic/solver.hpp"
#include "agent/solver/local/lowering.hpp"

namespace saddlenet {

/// Defines outline(walk, object), which calls walk(fields...).
// NOLINTBEGIN(bugprone-macro-parentheses)
#define SADDLENET_OUTLINE(Type, ...)      \
  template <class Walk>                   \
  void outline(Walk& walk, Type& whole) { \
    auto& [__VA_ARGS__] = whole;          \
    walk(__VA_ARGS__);                    \
  }
// NOLINTEND(bugprone-macro-parentheses)

SADDLENET_OUTLINE(Term, column, coefficient)
SADDLENET_OUTLINE(Form, terms, constant)
SADDLENET_OUTLINE(Node, atom, player, parameter, arguments, loss)
SADDLENET_OUTLINE(Variable, name, offset, size, scalar, player, shared_index, ball, simplex, columns,
                  symmetric)
SADDLENET_OUTLINE(Constraint, field, equality, left, right, scalar, columns)
SADDLENET_OUTLINE(ConeConstraint, field, kind, exponent, rows)
SADDLENET_OUTLINE(NamedExpressions::Item, shape, entries)
SADDLENET_OUTLINE(NamedExpressions, items, nodes)
SADDLENET_OUTLINE(Contribution, coupling, rows)
SADDLENET_OUTLINE(Product, min_side, max_side)
SADDLENET_OUTLINE(Model, variables, lower, upper, initial, nodes, objective, products, constraints, cones,
                  contributions, named)
SADDLENET_OUTLINE(ModelLink, form, equality, player)
SADDLENET_OUTLINE(LoweredLink, row, column, curvature)
SADDLENET_OUTLINE(SparseRows, starts, columns, values)
SADDLENET_OUTLINE(conic::ConeBlock, kind, first, size, exponent)
SADDLENET_OUTLINE(conic::Problem, P, q, constant, A, b, cones, maximised, shares)
SADDLENET_OUTLINE(conic::Equilibration, columns, rows)

/// The rest of it follows from their shapes, but for its factor, which is each agent's own.
template <class Walk>
void outline(Walk& walk, conic::Solver& solver) {
  walk(solver.problem(), solver.sizes());
}

}  // namespace saddlenet
