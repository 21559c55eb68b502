// The operators that only rearrange entries.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "agent/model/matrix.hpp"
#include "agent/model/operators.hpp"

namespace saddlenet::language {
namespace {

void require_whole(const Graph& graph, double index) {
  if (index != std::floor(index)) {
    graph.refuse(fmt::format("an index must be a whole number, not {}", index));
  }
}

Value pick_sparse(Graph& graph, const Array& matrix, const std::vector<int>& rows,
                  const std::vector<int>& columns) {
  std::vector<std::pair<int, int>> targets;
  targets.reserve(columns.size());
  for (int j = 0; j < std::ssize(columns); ++j) {
    targets.emplace_back(columns[j], j);
  }
  std::sort(targets.begin(), targets.end());
  std::vector<MatrixEntry> entries;
  for (int i = 0; i < std::ssize(rows); ++i) {
    graph.spend(is_sparse(matrix) ? matrix.row_starts[rows[i] + 1] - matrix.row_starts[rows[i]]
                                  : matrix.columns / 8);
    for_each_in_row(matrix, rows[i], [&](int column, double value) {
      for (auto target = std::lower_bound(targets.begin(), targets.end(), std::pair(column, 0));
           target != targets.end() && target->first == column; ++target) {
        graph.spend(1);
        entries.push_back({i, target->second, value});
      }
    });
  }
  return Value::of_result(graph, sparse_matrix(static_cast<int>(rows.size()),
                                               static_cast<int>(columns.size()), std::move(entries)));
}

Value pick_dense(Graph& graph, const Array& matrix, const std::vector<int>& rows,
                 const std::vector<int>& columns) {
  graph.spend_numbers(std::ssize(rows) * std::ssize(columns));
  Array part{2, static_cast<int>(rows.size()), static_cast<int>(columns.size())};
  part.values.reserve(rows.size() * columns.size());
  for (const std::size_t row : rows) {
    for (const int column : columns) {
      part.values.push_back(matrix.values[row * matrix.columns + column]);
    }
  }
  return Value::of_result(graph, std::move(part));
}

}  // namespace

Value transpose(Graph& graph, Value value) {
  const Shape shape = value.shape();
  if (shape.rank < 2) {
    return value;
  }
  if (value.matrix() != nullptr) {
    spend_on_copy(graph, *value.matrix());
    graph.spend(is_sparse(*value.matrix()) ? shape.columns : 0);
    return Value::of_result(graph, transposed(*value.matrix()));
  }
  std::vector<Entry> entries = std::move(value).entries(graph);
  std::vector<Entry> flipped(entries.size());
  for (int place = 0; place < shape.size(); ++place) {
    flipped[place % shape.columns * shape.rows + place / shape.columns] = std::move(entries[place]);
  }
  return {{2, shape.columns, shape.rows}, std::move(flipped)};
}

Value reshaped(Graph& graph, Value value, const Shape& shape) {
  return value.shape() == shape ? std::move(value) : Value(shape, std::move(value).entries(graph));
}

Value stack(Graph& graph, std::vector<Value> items) {
  const Shape item_shape = items.empty() ? Shape{} : items.front().shape();
  if (item_shape.rank == 2) {
    graph.refuse("a list may hold numbers or vectors, not matrices");
  }
  std::vector<Entry> entries;
  for (Value& item : items) {
    if (item.shape() != item_shape) {
      graph.refuse(fmt::format(
          "a list's items must be of one size, not {} and {}; hstack([...]) joins them end to end",
          describe(item_shape), describe(item.shape())));
    }
    for (Entry& entry : std::move(item).entries(graph)) {
      entries.push_back(std::move(entry));
    }
  }
  return {{item_shape.rank + 1, static_cast<int>(items.size()), item_shape.rows}, std::move(entries)};
}

Selection select_slice(Graph& graph, int length, std::optional<double> start, std::optional<double> stop,
                       std::optional<double> step) {
  require_whole(graph, step.value_or(1));
  const int stride = static_cast<int>(std::clamp(step.value_or(1), -length - 1.0, length + 1.0));
  if (stride == 0) {
    graph.refuse("a slice's step must not be 0");
  }
  const double lowest = stride > 0 ? 0 : -1;
  const double highest = lowest + length;
  const auto clipped = [&](std::optional<double> index, double otherwise) {
    require_whole(graph, index.value_or(0));
    return static_cast<int>(index ? std::clamp(*index < 0 ? *index + length : *index, lowest, highest)
                                  : otherwise);
  };
  const int last = clipped(stop, stride > 0 ? highest : lowest);
  Selection selection;
  for (int place = clipped(start, stride > 0 ? lowest : highest); stride > 0 ? place < last : place > last;
       place += stride) {
    selection.places.push_back(place);
  }
  graph.spend(std::ssize(selection.places));
  return selection;
}

Selection select_places(Graph& graph, int length, Value places) {
  if (places.shape().rank == 2) {
    graph.refuse("an index is a number, a slice or a vector, not a matrix");
  }
  Selection selection{.keeps_axis = places.shape().rank == 1};
  for (const double index : std::move(places).numbers(graph, "an index")) {
    require_whole(graph, index);
    if (index < -length || index >= length) {
      graph.refuse(fmt::format("index {} is out of range for size {}; indices start at 0", index, length));
    }
    selection.places.push_back(static_cast<int>(index < 0 ? index + length : index));
  }
  return selection;
}

Value pick(Graph& graph, const Value& value, const std::vector<Selection>& axes) {
  const Selection only_column{{0}, false};
  const Selection& rows = axes.front();
  const Selection& columns = axes.size() == 2 ? axes.back() : only_column;
  const int rank = (rows.keeps_axis ? 1 : 0) + (columns.keeps_axis ? 1 : 0);
  if (rank == 2 && value.matrix() != nullptr) {
    return (is_sparse(*value.matrix()) ? pick_sparse : pick_dense)(graph, *value.matrix(), rows.places,
                                                                   columns.places);
  }
  spend_entries(graph, std::ssize(rows.places) * std::ssize(columns.places));
  std::vector<Entry> entries;
  entries.reserve(rows.places.size() * columns.places.size());
  for (const std::int64_t row : rows.places) {
    for (const int column : columns.places) {
      entries.push_back(value.at(graph, row * value.shape().columns + column));
    }
  }
  const Shape shape =
      rank == 2 ? Shape{2, static_cast<int>(rows.places.size()), static_cast<int>(columns.places.size())}
                : Shape{rank, static_cast<int>(entries.size()), 1};
  return {shape, std::move(entries)};
}

}  // namespace saddlenet::language
