// Walks a syntax tree, and turns it into values over a graph's columns.
#pragma once

#include <map>
#include <optional>
#include <string_view>
#include <vector>

#include "agent/model/operators.hpp"
#include "agent/model/syntax.hpp"

namespace saddlenet::language {

/// What names mean. The agent's own data hides common data of the same name.
struct Scope {
  const Data* common = nullptr;
  const Data* own = nullptr;
  std::map<std::string_view, Variable> variables;
  std::map<std::string_view, Value> defined;
  const std::vector<VariableSource>* shared = nullptr;  ///< Only for suggesting names.

  [[nodiscard]] const Array* find_data(std::string_view name) const;
  [[nodiscard]] std::vector<std::string_view> names() const;
};

/// Calls `visit` on every name and call in the tree, from left to right.
template <typename Visit>
void for_each_name(const Syntax& tree, const Visit& visit) {
  if (tree.kind == Syntax::Kind::kName || tree.kind == Syntax::Kind::kCall) {
    visit(tree);
  }
  for (const Syntax& child : tree.children) {
    for_each_name(child, visit);
  }
}

/// The first few distinct names and functions in the tree that mean nothing.
std::vector<ExpressionError> unknown_names(const Syntax& tree, const Scope& scope);

/// The tree must hold no unknown names. Throws ExpressionError.
Value interpret(const Syntax& tree, const Scope& scope, Graph& graph);

/// The same for a call that names a cone.
std::vector<ConeConstraint> interpret_cones(const Syntax& tree, const Scope& scope, Graph& graph);

}  // namespace saddlenet::language
