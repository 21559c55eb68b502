// Sizes, bounds and right-hand sides: literals, or expressions of data.
#include <fmt/core.h>

#include <cmath>

#include "agent/model/faults.hpp"
#include "agent/model/interpreter.hpp"
#include "agent/model/limits.hpp"
#include "agent/model/matrix.hpp"
#include "agent/model/summary.hpp"

namespace saddlenet {

Array evaluate_quantity(const Quantity& quantity, const Data& common, const Data* own) {
  if (const auto* literal = std::get_if<Array>(&quantity)) {
    if (!well_formed(*literal)) {
      throw InputError("the numbers are not finite, or do not fit their stated shape");
    }
    return *literal;
  }
  const auto& text = std::get<std::string>(quantity);
  const language::Scope scope{.common = &common, .own = own};
  const auto explained = [&](const language::ExpressionError& error) {
    return InputError(error.what() + underline(text, error.place().begin, error.place().end));
  };
  try {
    const language::Syntax tree = language::parse_expression(text);
    if (const auto unknown = language::unknown_names(tree, scope); !unknown.empty()) {
      throw explained(unknown.front());
    }
    language::Graph graph;
    graph.read(text);
    language::Value value = language::interpret(tree, scope, graph);
    const language::Shape shape = value.shape();
    return {shape.rank, shape.rows, shape.columns, std::move(value).numbers(graph, "this")};
  } catch (const language::ExpressionError& error) {
    throw explained(error);
  }
}

int evaluate_size(const Quantity& quantity, const Data& common, const Data* own) {
  const Array array = evaluate_quantity(quantity, common, own);
  if (array.rank != 0) {
    throw InputError("a size is one number, not " +
                     language::describe({array.rank, array.rows, array.columns}));
  }
  const double size = array.values.front();
  if (size < 1 || size != std::floor(size)) {
    throw InputError(fmt::format("a size is a whole number, 1 or more, not {}", size));
  }
  if (size > limits::kVectorSize) {
    throw InputError(fmt::format("the size {} is above the limit of {}", size, limits::kVectorSize));
  }
  return static_cast<int>(size);
}

std::vector<double> spread_to(const Array& array, int size, std::string_view what) {
  if (array.rank == 2 || (array.rows != size && array.rows != 1)) {
    throw InputError(fmt::format("sizes do not match: this is {}, but {} has size {}",
                                 language::describe({array.rank, array.rows, array.columns}), what, size));
  }
  return array.rows == size ? array.values : std::vector<double>(size, array.values.front());
}

}  // namespace saddlenet
