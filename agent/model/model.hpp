// A checked model, flattened to scalars.
//
// Columns 0..n-1 are the entries of the variables. Column n + k is the output of node k, an atom applied
// to affine forms of earlier columns. Every expression is then an affine form of columns.
#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "agent/model/atoms/atom.hpp"
#include "agent/model/source.hpp"

namespace saddlenet {

struct Node {
  const Atom* atom = &atoms::kCopy;
  Player player = Player::kMin;  ///< A node depends on at least one variable, all of one player.
  double parameter = 0;
  std::vector<Form> arguments;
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
};

/// left <= right, or left == right, row by row; `>=` is stored with its sides swapped.
struct Constraint {
  std::string text;
  bool equality = false;
  std::vector<Form> left;
  std::vector<Form> right;  ///< As long as `left`.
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
  std::vector<Contribution> contributions;  ///< In rising order of coupling.

  [[nodiscard]] int variable_count() const { return static_cast<int>(lower.size()); }
};

/// Calls visit(form) for the objective, and for both sides of the products and constraints, and every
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
  for (Contribution& contribution : model.contributions) {
    std::for_each(contribution.rows.begin(), contribution.rows.end(), visit);
  }
}

/// Its columns and the terms of its forms: what one pass over it costs.
std::int64_t model_size(const Model& model);

/// Per column, of the variables and then of the nodes.
std::vector<Player> column_players(const Model& model);

/// Parses and checks one agent's body. The model holds the shared variables that the body mentions, and
/// those in `extra_shared`. Throws InputError naming the agent, the field and the sub-expression.
Model compile_model(const PublicData& public_data, const ModelSource& source, const std::string& agent,
                    std::span<const int> extra_shared = {});

}  // namespace saddlenet
