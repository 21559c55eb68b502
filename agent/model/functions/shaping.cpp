// The functions that make arrays, and the affine ones that rearrange them.
#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "agent/model/functions/function.hpp"
#include "agent/model/limits.hpp"
#include "agent/model/matrix.hpp"

namespace saddlenet::language {
namespace {

/// Running sums longer than this become a chain of kCopy nodes, not a dense triangle.
constexpr std::int64_t kLongestExpandedSum = 64;

Shape flat(const Shape& shape) {
  return {1, static_cast<int>(std::min(shape.size(), limits::kAgentTerms)), 1};
}

Value call_cumsum(Call& call) {
  Graph& graph = call.graph;
  Value value = call.take("x");
  const std::optional<int> axis =
      call.axis(value.shape(), call.dialect == Dialect::kCvxpy ? std::optional(0) : std::nullopt);
  const Shape shape = axis && value.shape().rank == 2 ? value.shape() : flat(value.shape());
  const bool along_rows = shape.rank == 2 && axis == 1;
  const int stride = along_rows ? 1 : shape.columns;
  std::vector<Entry> entries = std::move(value).entries(graph);
  for (int i = stride; i < std::ssize(entries); ++i) {
    if (along_rows && i % shape.columns == 0) {
      continue;
    }
    Entry running;
    running.form.terms.reserve(entries[i - stride].form.terms.size() + entries[i].form.terms.size());
    add_scaled(graph, running, entries[i - stride], 1);
    add_scaled(graph, running, entries[i], 1);
    graph.tidy(running.form);
    if ((along_rows ? shape.columns : shape.rows) > kLongestExpandedSum) {
      running.form = graph.shorten(std::move(running.form));
    }
    entries[i] = std::move(running);
  }
  return {shape, std::move(entries)};
}

Value call_diff(Call& call) {
  Graph& graph = call.graph;
  Value value = call.take("x");
  const int rank = value.shape().rank;
  if (rank == 0) {
    graph.refuse("diff needs a vector, not a number");
  }
  const double order = call.number("k", 1);
  if (order < 0 || order != std::floor(order)) {
    graph.refuse("the order of diff must be a whole number, 0 or more");
  }
  const int axis = call.axis(value.shape()).value_or(call.dialect == Dialect::kCvxpy ? 0 : rank - 1);
  for (int pass = 0; pass < order && value.shape().size() > 0; ++pass) {
    const auto part = [&](std::optional<double> start, std::optional<double> stop) {
      std::vector<Selection> axes;
      for (int along = 0; along < rank; ++along) {
        const int length = along == 0 ? value.shape().rows : value.shape().columns;
        axes.push_back(along == axis ? select_slice(graph, length, start, stop, {})
                                     : select_slice(graph, length, {}, {}, {}));
      }
      return pick(graph, value, axes);
    };
    value = tidied(graph, accumulate(graph, part(1, {}), part({}, -1), -1));
  }
  return value;
}

/// Numbers and vectors count as rows.
Value one_above_the_other(Call& call, std::vector<Value> parts) {
  const Shape first = parts.empty() ? Shape{} : parts.front().shape();
  Shape whole{2, 0, as_rows(first).columns};
  std::vector<Entry> entries;
  for (Value& part : parts) {
    if (as_rows(part.shape()).columns != whole.columns) {
      call.graph.refuse(fmt::format("sizes do not match for {}: {} and {}", call.name, describe(first),
                                    describe(part.shape())));
    }
    whole.rows += as_rows(part.shape()).rows;
    std::ranges::move(std::move(part).entries(call.graph), std::back_inserter(entries));
  }
  return {whole, std::move(entries)};
}

Value side_by_side(Call& call, std::vector<Value> parts) {
  const Shape first = parts.empty() ? Shape{} : parts.front().shape();
  std::vector<Entry> entries;
  int columns = 0;
  for (Value& part : parts) {
    const Shape shape = part.shape();
    if ((first.rank == 2 || shape.rank == 2) && (shape.rank != first.rank || shape.rows != first.rows)) {
      call.graph.refuse(
          fmt::format("sizes do not match for {}: {} and {}", call.name, describe(first), describe(shape)));
    }
    columns += shape.columns;
    std::ranges::move(transpose(call.graph, std::move(part)).entries(call.graph),
                      std::back_inserter(entries));
  }
  const Shape shape =
      first.rank == 2 ? Shape{2, columns, first.rows} : Shape{1, static_cast<int>(entries.size()), 1};
  return transpose(call.graph, {shape, std::move(entries)});
}

Value call_bmat(Call& call) {
  auto next = call["blocks"].values.begin();
  std::vector<Value> rows;
  for (const std::size_t length : call["blocks"].list_lengths) {
    std::vector<Value> row;
    for (; row.size() < length; ++next) {
      const Shape shape = as_rows(next->shape());
      row.push_back(reshaped(call.graph, std::move(*next), {2, shape.rows, shape.columns}));
    }
    rows.push_back(side_by_side(call, std::move(row)));
  }
  return one_above_the_other(call, std::move(rows));
}

/// One side may be -1, for what is left of `size`.
Shape read_shape(Call& call, std::optional<std::int64_t> size = std::nullopt) {
  Value given = call.take("shape");
  const int rank = given.shape().rank;
  std::vector<double> sides = std::move(given).numbers(call.graph, "a shape");
  if (const auto open = std::ranges::find(sides, -1); size && open != sides.end() && sides.size() <= 2) {
    *open = 1;
    *open = static_cast<double>(*size) / (sides.front() * sides.back());
  }
  const auto is_side = [](double side) {
    return side >= 0 && side <= limits::kVectorSize && side == std::floor(side);
  };
  if (rank == 2 || sides.size() > 2 || !std::ranges::all_of(sides, is_side)) {
    call.graph.refuse(fmt::format("a shape is one or two whole numbers of at most {}{}", limits::kVectorSize,
                                  size ? ", one of which may be -1 if the other divides the size" : ""));
  }
  const auto count = static_cast<int>(sides.size());
  sides.resize(2, 1);
  return {count, static_cast<int>(sides[0]), static_cast<int>(sides[1])};
}

Value in_order(Call& call, Value value, const Shape& shape, bool by_columns) {
  Graph& graph = call.graph;
  if (call.has("order")) {
    const std::string_view order = call["order"].option.value_or("");
    if (order != "F" && order != "C") {
      graph.refuse("the order is 'C', for row by row, or 'F', for column by column");
    }
    by_columns = order == "F";
  }
  if (shape.size() != value.shape().size()) {
    graph.refuse(
        fmt::format("sizes do not match: {} cannot become {}", describe(value.shape()), describe(shape)));
  }
  if (!by_columns) {
    return reshaped(graph, std::move(value), shape);
  }
  const Shape flipped = shape.rank == 2 ? Shape{2, shape.columns, shape.rows} : shape;
  return transpose(graph, reshaped(graph, transpose(graph, std::move(value)), flipped));
}

Value call_reshape(Call& call) {
  Value value = call.take("x");
  const Shape shape = read_shape(call, value.shape().size());
  return in_order(call, std::move(value), shape, call.dialect == Dialect::kCvxpy);
}

Value call_vec(Call& call) {
  Value value = call.take("x");
  const Shape shape = flat(value.shape());
  return in_order(call, std::move(value), shape, true);
}

Value diagonal_of(Graph& graph, const Value& matrix, int above) {
  std::vector<Entry> entries;
  const Shape& shape = matrix.shape();
  for (std::int64_t row = std::max(0, -above); row < shape.rows && row + above < shape.columns; ++row) {
    spend_entries(graph, 1);
    entries.push_back(matrix.at(graph, row * shape.columns + row + above));
  }
  const Shape vector{1, static_cast<int>(entries.size()), 1};
  return {vector, std::move(entries)};
}

Value diagonal_matrix(Graph& graph, Value vector, int above) {
  const int side = vector.shape().rows + std::abs(above);
  const int down = std::max(0, -above);
  if (vector.constant()) {
    graph.spend(side);
    std::vector<MatrixEntry> entries;
    for (const double number : std::move(vector).numbers(graph, "this")) {
      const int row = static_cast<int>(entries.size()) + down;
      entries.push_back({row, row + above, number});
    }
    return Value::of_result(graph, sparse_matrix(side, side, std::move(entries)));
  }
  const Shape shape{2, side, side};
  spend_entries(graph, shape.size());
  std::vector<Entry> entries(shape.size());
  std::int64_t row = down;
  for (Entry& entry : std::move(vector).entries(graph)) {
    entries[row * side + row + above] = std::move(entry);
    ++row;
  }
  return {shape, std::move(entries)};
}

Value call_diag(Call& call) {
  Value value = call.take("x");
  const Shape shape = value.shape();
  // CVXPY takes one row or one column for a vector, where numpy takes it for a matrix.
  if (shape.rank == 2 && (call.dialect != Dialect::kCvxpy || std::min(shape.rows, shape.columns) > 1)) {
    return diagonal_of(call.graph, value, call.whole("k"));
  }
  return diagonal_matrix(call.graph, reshaped(call.graph, std::move(value), flat(shape)), call.whole("k"));
}

Value call_trace(Call& call) {
  const Value matrix = call.take("x");
  if (matrix.shape().rank != 2 || matrix.shape().rows != matrix.shape().columns) {
    call.graph.refuse("trace needs a square matrix, not " + describe(matrix.shape()));
  }
  return total_of(call.graph, diagonal_of(call.graph, matrix, 0));
}

Value call_len(Call& call) {
  const Shape shape = call.take("x").shape();
  if (shape.rank == 0) {
    call.graph.refuse("a number has no len");
  }
  return Value(constant_form(shape.rows));
}

Value filled(Graph& graph, const Shape& shape, double number) {
  graph.spend(shape.size());
  return Value::of_result(graph,
                          {shape.rank, shape.rows, shape.columns, std::vector<double>(shape.size(), number)});
}

Value call_eye(Call& call) {
  const int side = call.whole("n");
  if (side < 0) {
    call.graph.refuse("eye needs a size, 0 or more");
  }
  return diagonal_matrix(call.graph, filled(call.graph, {1, side, 1}, 1), 0);
}

Value call_arange(Call& call) {
  const bool two_ends = call.has("stop");
  const double first = call.number("start");
  const double start = two_ends ? first : 0;
  const double stop = call.number("stop", first);
  const double step = call.number("step", 1);
  const double count = std::max(std::ceil((stop - start) / step), 0.0);
  if (step == 0 || !(count <= limits::kVectorSize)) {
    call.graph.refuse(fmt::format("arange needs a step that gives at most {} entries", limits::kVectorSize));
  }
  call.graph.spend(static_cast<std::int64_t>(count));
  Array steps{1, static_cast<int>(count), 1};
  for (int k = 0; k < steps.rows; ++k) {
    steps.values.push_back(start + k * step);
  }
  return Value::of_result(call.graph, std::move(steps));
}

constexpr std::array kShapingFunctions{
    Function{"cumsum", "x axis?", call_cumsum},
    Function{"diff", "x k|n? axis?", call_diff},
    Function{"hstack", "[parts]",
             [](Call& call) { return side_by_side(call, std::move(call["parts"].values)); }},
    Function{"vstack", "[parts]",
             [](Call& call) { return one_above_the_other(call, std::move(call["parts"].values)); }},
    Function{"bmat", "[[blocks]]", call_bmat},
    Function{"reshape", "x shape order?", call_reshape},
    Function{"vec", "x order?", call_vec},
    Function{"diag", "x k?", call_diag},
    Function{"trace", "x", call_trace},
    Function{"len", "x", call_len},
    Function{"array", "x", [](Call& call) { return call.take("x"); }},
    Function{"zeros", "shape", [](Call& call) { return filled(call.graph, read_shape(call), 0); }},
    Function{"ones", "shape", [](Call& call) { return filled(call.graph, read_shape(call), 1); }},
    Function{"eye", "n", call_eye},
    Function{"arange", "start stop? step?", call_arange},
};

}  // namespace

std::span<const Function> shaping_functions() { return kShapingFunctions; }

}  // namespace saddlenet::language
