// A checked model, flattened to scalars.
//
// Columns 0..n-1 are the entries of the variables. Column n + k is the output of node k, an atom applied
// to affine forms of earlier columns. Every expression is then an affine form of columns.
#pragma once

#include <algorithm>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "agent/model/atoms/atom.hpp"
#include "agent/model/loss.hpp"
#include "agent/model/source.hpp"
#include "agent/solver/conic/cones/spectrum.hpp"
#include "agent/solver/conic/problem.hpp"

namespace saddlenet {

struct Node {
  const Atom* atom = &atoms::kCopy;
  Player player = Player::kMin;  ///< A node depends on at least one variable, all of one player.
  double parameter = 0;
  std::vector<Form> arguments;
  std::shared_ptr<const Loss> loss;  ///< Only with kLoss.

  [[nodiscard]] double value(std::span<const double> u) const {
    return loss ? loss->value(u) : atom->value(u, parameter);
  }
  void subgradient(std::span<const double> u, double value, std::span<double> slopes) const {
    loss ? loss->gradient(u, slopes) : atom->subgradient(u, parameter, value, slopes);
  }
  [[nodiscard]] ArgumentRule rule(std::size_t place) const { return atom->rule(place, arguments.size()); }
  [[nodiscard]] double degree() const { return atom->degree == Atom::kParameter ? parameter : atom->degree; }
};

struct Variable {
  std::string name;
  int offset = 0;  ///< Its first column.
  int size = 1;
  bool scalar = true;
  Player player = Player::kMin;
  int shared_index = -1;  ///< Its place in PublicData::shared, or -1 for the agent's own.
  std::optional<double> ball;
  std::optional<double> simplex;  ///< The total; Model::lower already holds the zeros.
  int columns = 0;                ///< Of a matrix, which is held row by row; else 0.
  bool symmetric = false;         ///< Only its lower triangle is held.

  [[nodiscard]] int rows() const { return symmetric ? columns : size / std::max(columns, 1); }
  /// Where it holds the entry at a place that is counted row by row.
  [[nodiscard]] int held_at(int place) const {
    return symmetric ? conic::triangle_place(place / columns, place % columns) : place;
  }
};

/// left <= right, or left == right, row by row; `>=` is stored with its sides swapped.
struct Constraint {
  int field = -1;  ///< Its place in `subject_to`, if it stands there.
  bool equality = false;
  std::vector<Form> left;
  std::vector<Form> right;  ///< As long as `left`.
  bool scalar = true;
  int columns = 0;  ///< As in Variable.
};

/// Affine rows that lie in a curved cone. Those of a semidefinite one are a plain lower triangle.
struct ConeConstraint {
  int field = -1;  ///< As in Constraint. One field may hold several.
  conic::ConeKind kind = conic::ConeKind::kSecondOrder;
  double exponent = 0;
  std::vector<Form> rows;
};

/// What `define` names. They have nodes of their own, so that reporting one restricts nothing.
struct NamedExpressions {
  struct Item {
    Variable shape;  ///< Only its name and shape.
    std::vector<Form> entries;
  };
  std::vector<Item> items;
  std::vector<Node> nodes;
};

struct Contribution {
  int coupling = 0;        ///< Its place in PublicData::couplings.
  std::vector<Form> rows;  ///< As written (not negated for `>=`), one per row of the coupling.
};

/// A bilinear term of the objective. Both sides are affine: variables and kCopy nodes only.
struct Product {
  Form min_side;
  Form max_side;
};

struct Model {
  std::vector<Variable> variables;  ///< The agent's own, then shared ones in rising shared_index.
  std::vector<double> lower;        ///< Per variable column; may be -infinity.
  std::vector<double> upper;
  std::vector<double> initial;
  std::vector<Node> nodes;
  Form objective;  ///< The cost is this plus the sum of `products`.
  std::vector<Product> products;
  std::vector<Constraint> constraints;
  std::vector<ConeConstraint> cones;
  std::vector<Contribution> contributions;  ///< In rising order of coupling.
  NamedExpressions named;

  [[nodiscard]] int variable_count() const { return static_cast<int>(lower.size()); }
};

/// Calls visit(form) for the objective, both sides of the products and constraints, the cones, and every
/// contribution.
template <typename Visit>
void for_each_root_form(Model& model, const Visit& visit) {
  visit(model.objective);
  for (Product& product : model.products) {
    visit(product.min_side);
    visit(product.max_side);
  }
  for (Constraint& constraint : model.constraints) {
    std::for_each(constraint.left.begin(), constraint.left.end(), visit);
    std::for_each(constraint.right.begin(), constraint.right.end(), visit);
  }
  for (ConeConstraint& cone : model.cones) {
    std::for_each(cone.rows.begin(), cone.rows.end(), visit);
  }
  for (Contribution& contribution : model.contributions) {
    std::for_each(contribution.rows.begin(), contribution.rows.end(), visit);
  }
}

/// Calls visit(form, domain) for each argument of the node that must keep to a domain.
template <typename Visit>
void for_each_restricted(const Node& node, const Visit& visit) {
  for (std::size_t place = 0; node.atom->has_domain() && place < node.arguments.size(); ++place) {
    if (const Domain domain = node.rule(place).domain; domain != Domain::kEverywhere) {
      visit(node.arguments[place], domain);
    }
  }
}

/// Its columns and the terms of its forms: what one pass over it costs.
std::int64_t model_size(const Model& model);
/// What its losses add to that where they are written out row by row.
std::int64_t loss_size(const Model& model);

/// Per column, of the variables and then of the nodes.
std::vector<Player> column_players(const Model& model);

/// Parses and checks one agent's body. The model holds the shared variables that the body mentions, and
/// those in `extra_shared`. Throws InputError naming the agent, the field and the sub-expression.
Model compile_model(const PublicData& public_data, const ModelSource& source, const std::string& agent,
                    std::span<const int> extra_shared = {});

}  // namespace saddlenet
