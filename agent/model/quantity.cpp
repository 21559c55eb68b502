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

Variable evaluate_size(const Quantity& quantity, const Data& common, const Data* own) {
  const Array array = evaluate_quantity(quantity, common, own);
  if (array.rank == 2 || array.rows < 1 || array.rows > 2) {
    throw InputError("a size is one number, or two for a matrix, not " +
                     language::describe({array.rank, array.rows, array.columns}));
  }
  double count = 1;
  for (const double side : array.values) {
    if (side < 1 || side != std::floor(side)) {
      throw InputError(fmt::format("a size is a whole number, 1 or more, not {}", side));
    }
    count *= side;
  }
  if (count > limits::kVectorSize) {
    throw InputError(fmt::format("the size {} is above the limit of {}", count, limits::kVectorSize));
  }
  return {.size = static_cast<int>(count),
          .scalar = false,
          .columns = array.rows == 2 ? static_cast<int>(array.values.back()) : 0};
}

std::vector<double> spread_to(const Array& array, const Variable& shape, std::string_view what) {
  const language::Shape given{array.rank, array.rows, array.columns};
  const language::Shape from = language::as_rows(given);
  const language::Shape to = language::as_rows(language::shape_of(shape));
  if ((array.rank == 2 && shape.columns == 0) || (from.rows != to.rows && from.rows != 1) ||
      (from.columns != to.columns && from.columns != 1)) {
    throw InputError(fmt::format("sizes do not match: this is {}, but {} has size {}",
                                 language::describe(given), what, size_text(shape.rows(), shape.columns)));
  }
  std::vector<double> values(to.size());
  for (int place = 0; place < to.size(); ++place) {
    values[place] =
        element(array, place / to.columns % from.rows * from.columns + place % to.columns % from.columns);
  }
  return values;
}

std::string size_text(int rows, int columns) {
  return columns > 0 ? fmt::format("{} x {}", rows, columns) : std::to_string(rows);
}

}  // namespace saddlenet
