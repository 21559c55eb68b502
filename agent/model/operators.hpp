// The language's operators, with numpy's meaning. Each refuses through the graph.
#pragma once

#include <optional>
#include <vector>

#include "agent/model/value.hpp"

namespace saddlenet::language {

void spend_on_copy(Graph& graph, const Array& matrix);

Value scale(Graph& graph, Value value, double factor);
/// left + sign * right. The result is left untidy, so that a long sum is sorted only once.
Value accumulate(Graph& graph, Value left, Value right, double sign);
Value tidied(Graph& graph, Value value);
Value multiply(Graph& graph, Value left, Value right);
Value divide(Graph& graph, Value left, Value right);
Value power(Graph& graph, Value base, Value exponent, Dialect dialect = Dialect::kPlain);
Value matrix_multiply(Graph& graph, Value left, Value right);
Value transpose(Graph& graph, Value value);
/// The same entries, row by row, in another shape of the same size.
Value reshaped(Graph& graph, Value value, const Shape& shape);
/// A list literal: numbers make a vector, and vectors a matrix.
Value stack(Graph& graph, std::vector<Value> items);

/// The places picked along one axis.
struct Selection {
  std::vector<int> places;
  bool keeps_axis = true;
};

Selection select_slice(Graph& graph, int length, std::optional<double> start, std::optional<double> stop,
                       std::optional<double> step);
Selection select_places(Graph& graph, int length, Value places);
/// Takes one selection per axis of the value.
Value pick(Graph& graph, const Value& value, const std::vector<Selection>& axes);

}  // namespace saddlenet::language
