#include "agent/local/outline.hpp"

namespace saddlenet {

static void outline(Outline& list, Term& term) {
  auto& [column, coefficient] = term;
  list(column, coefficient);
}

static void outline(Outline& list, Form& form) {
  auto& [terms, constant] = form;
  list(terms, constant);
}

static void outline(Outline& list, Node& node) {
  auto& [atom, player, parameter, arguments] = node;
  list(atom, player, parameter, arguments);
}

static void outline(Outline& list, Variable& variable) {
  auto& [name, offset, size, scalar, player, shared_index, ball, simplex, columns, symmetric] = variable;
  list(name, offset, size, scalar, player, shared_index, ball, simplex, columns, symmetric);
}

static void outline(Outline& list, Constraint& constraint) {
  auto& [field, equality, left, right, scalar, columns] = constraint;
  list(field, equality, left, right, scalar, columns);
}

static void outline(Outline& list, ConeConstraint& cone) {
  auto& [field, kind, exponent, rows] = cone;
  list(field, kind, exponent, rows);
}

static void outline(Outline& list, NamedExpressions::Item& item) {
  auto& [shape, entries] = item;
  list(shape, entries);
}

static void outline(Outline& list, NamedExpressions& named) {
  auto& [items, nodes] = named;
  list(items, nodes);
}

static void outline(Outline& list, Contribution& contribution) {
  auto& [coupling, rows] = contribution;
  list(coupling, rows);
}

static void outline(Outline& list, Product& product) {
  auto& [min_side, max_side] = product;
  list(min_side, max_side);
}

void outline(Outline& list, Model& model) {
  auto& [variables, lower, upper, initial, nodes, objective, products, constraints, cones, contributions,
         named] = model;
  list(variables, lower, upper, initial, nodes, objective, products, constraints, cones, contributions,
       named);
}

void outline(Outline& list, ModelLink& link) {
  auto& [form, equality, player] = link;
  list(form, equality, player);
}

void outline(Outline& list, LoweredLink& link) {
  auto& [row, column, curvature] = link;
  list(row, column, curvature);
}

void outline(Outline& list, SparseRows& matrix) {
  auto& [starts, columns, values] = matrix;
  list(starts, columns, values);
}

static void outline(Outline& list, conic::ConeBlock& block) {
  auto& [kind, first, size, exponent] = block;
  list(kind, first, size, exponent);
}

static void outline(Outline& list, conic::Problem& problem) {
  auto& [P, q, constant, A, b, cones, maximised, shares] = problem;
  list(P, q, constant, A, b, cones, maximised, shares);
}

static void outline(Outline& list, conic::Equilibration& sizes) {
  auto& [columns, rows] = sizes;
  list(columns, rows);
}

// The rest of it follows from their shapes, but for its factor, which is each agent's own.
void outline(Outline& list, conic::Solver& solver) { list(solver.problem(), solver.sizes()); }

}  // namespace saddlenet
