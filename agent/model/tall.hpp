// A long vector that a matrix of data makes of a few variables, as in logistic(X @ w). It refers to the data,
// and its entries are written out only if something asks for them one by one. A sum of it needs none.
//
// Each operator here gives nothing if it cannot keep its result in this form.
#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "agent/model/value.hpp"

namespace saddlenet::language {

/// The sum of factors * (matrix @ forms) over its products, plus the offsets.
struct TallAffine {
  struct Product {
    std::shared_ptr<const Array> matrix;
    std::vector<Form> forms;  ///< Affine, and of the min player.
    std::vector<double> factors;
  };

  std::vector<Product> products;
  std::vector<double> offsets;
};

struct Tall {
  /// weights * atom(argument)
  struct Curved {
    const Atom* atom = nullptr;
    double parameter = 0;
    TallAffine argument;
    std::vector<double> weights;
  };

  TallAffine affine;
  std::vector<Curved> curved;
};

std::optional<Value> tall_product(Graph& graph, const Value& matrix, const Value& vector);
/// Entry by entry, by a constant.
std::optional<Value> tall_multiple(Graph& graph, const Value& value, const Value& factors,
                                   bool divide = false);
/// left + sign * right
std::optional<Value> tall_sum(Graph& graph, const Value& left, const Value& right, double sign);
std::optional<Value> tall_atom(Graph& graph, const Atom& atom, const Value& value, double parameter = 0);

Form tall_entry(Graph& graph, const Tall& tall, int row);
Form tall_total(Graph& graph, const Tall& tall);
/// The value itself, or a short vector with the same Euclidean norm.
Value with_same_norm(Graph& graph, Value value);

}  // namespace saddlenet::language
