#include "agent/model/value.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "agent/model/matrix.hpp"
#include "agent/model/tall.hpp"

namespace saddlenet::language {
namespace {

/// An entry takes about as much memory as this many terms.
constexpr std::int64_t kEntryCost = 3;
/// A form repeated into more terms than this is named instead.
constexpr std::int64_t kMostRepeatedTerms = 4096;

}  // namespace

Shape shape_of(const Variable& variable) {
  return variable.columns > 0 ? Shape{2, variable.rows(), variable.columns}
                              : Shape{variable.scalar ? 0 : 1, variable.size, 1};
}

Variable variable_of(const Shape& shape, bool symmetric) {
  return {.size = symmetric ? conic::triangle_place(shape.rows, 0) : static_cast<int>(shape.size()),
          .scalar = shape.rank == 0,
          .columns = shape.rank == 2 ? shape.columns : 0,
          .symmetric = symmetric};
}

std::string describe(const Shape& shape) {
  if (shape.rank == 0) {
    return "a number";
  }
  return shape.rank == 1 ? fmt::format("a vector of size {}", shape.rows)
                         : fmt::format("a {} x {} matrix", shape.rows, shape.columns);
}

Shape common_shape(const Graph& graph, const Shape& left, const Shape& right) {
  const auto joined = [&](int a, int b) {
    if (a != b && a != 1 && b != 1) {
      graph.refuse(fmt::format("sizes do not match: {} and {}", describe(left), describe(right)));
    }
    return a == 1 ? b : a;
  };
  const int rows = joined(as_rows(left).rows, as_rows(right).rows);
  const int columns = joined(as_rows(left).columns, as_rows(right).columns);
  const int rank = std::max(left.rank, right.rank);
  return rank == 1 ? Shape{1, columns, 1} : Shape{rank, rows, columns};
}

void spend_entries(Graph& graph, std::int64_t count) { graph.spend(count * kEntryCost); }

std::int64_t Entry::terms() const {
  std::int64_t count = std::ssize(form.terms);
  for (const Product& product : products) {
    count += 2 * kEntryCost + std::ssize(product.min_side.terms) + std::ssize(product.max_side.terms);
  }
  return count;
}

void add_scaled(Graph& graph, Entry& sum, const Entry& part, double factor) {
  if (factor == 0) {
    return;
  }
  graph.spend(part.terms());
  sum.form.constant += factor * part.form.constant;
  std::vector<Term>& terms = sum.form.terms;
  const auto first = terms.insert(terms.end(), part.form.terms.begin(), part.form.terms.end());
  std::for_each(first, terms.end(), [&](Term& term) { term.coefficient *= factor; });
  for (Product product : part.products) {
    product.min_side.constant *= factor;
    for (Term& term : product.min_side.terms) {
      term.coefficient *= factor;
    }
    graph.tidy(product.min_side);
    sum.products.push_back(std::move(product));
  }
}

Form plain_form(const Graph& graph, Entry entry) {
  if (!entry.products.empty()) {
    graph.refuse(
        "a product of min and max variables may only be scaled and summed, and only in an objective");
  }
  return std::move(entry.form);
}

Value::Value(Form scalar) { entries_.push_back({std::move(scalar), {}}); }

Value Value::of_forms(Shape shape, std::vector<Form> forms) {
  std::vector<Entry> entries;
  entries.reserve(forms.size());
  for (Form& form : forms) {
    entries.push_back({std::move(form), {}});
  }
  return {shape, std::move(entries)};
}

Value Value::of_data(const Array& data) {
  Value value({data.rank, data.rows, data.columns}, {});
  value.data_ = std::shared_ptr<const Array>(std::shared_ptr<const Array>(), &data);
  return value;
}

Value Value::of_result(const Graph& graph, Array result) {
  if (!std::all_of(result.values.begin(), result.values.end(), [](double v) { return std::isfinite(v); })) {
    graph.refuse("this is not a finite number with the given data");
  }
  Value value({result.rank, result.rows, result.columns}, {});
  value.data_ = std::make_shared<const Array>(std::move(result));
  return value;
}

Value Value::of_row(Graph& graph, const Array& matrix, int row) {
  std::vector<MatrixEntry> entries;
  for_each_in_row(matrix, row, [&](int column, double number) { entries.push_back({0, column, number}); });
  graph.spend(std::ssize(entries) + (is_sparse(matrix) ? 0 : matrix.columns / 8));
  Value value = of_result(graph, sparse_matrix(1, matrix.columns, std::move(entries)));
  value.shape_ = {1, matrix.columns, 1};
  return value;
}

Value Value::of_tall(Tall tall) {
  Value value({1, static_cast<int>(tall.affine.offsets.size()), 1}, {});
  value.tall_ = std::make_shared<const Tall>(std::move(tall));
  return value;
}

bool Value::constant() const {
  return first_column_ < 0 && !tall_ &&
         std::ranges::all_of(borrowed_ != nullptr ? *borrowed_ : entries_, &Entry::constant);
}

Value Value::borrowed() const {
  if (entries_.empty()) {
    return *this;
  }
  Value value(shape_, {});
  value.borrowed_ = &entries_;
  return value;
}

Value Value::of_variable(const Variable& variable) {
  Value value(shape_of(variable), {});
  value.symmetric_ = variable.symmetric;
  value.first_column_ = variable.offset;
  return value;
}

Entry Value::at(Graph& graph, std::int64_t place) const {
  if (data_) {
    return {{{}, element(*data_, place)}, {}};
  }
  if (tall_) {
    return {tall_entry(graph, *tall_, static_cast<int>(place)), {}};
  }
  if (first_column_ >= 0) {
    const Variable held{.columns = shape_.columns, .symmetric = symmetric_};
    return {column_form(first_column_ + held.held_at(static_cast<int>(place))), {}};
  }
  const Entry& entry = (borrowed_ != nullptr ? *borrowed_ : entries_)[place];
  graph.spend(entry.terms());
  return entry;
}

std::vector<Entry> Value::entries(Graph& graph) && {
  if (data_ || tall_ || first_column_ >= 0 || borrowed_ != nullptr) {
    spend_entries(graph, shape_.size());
    entries_.reserve(shape_.size());
    for (std::int64_t place = 0; place < shape_.size(); ++place) {
      entries_.push_back(at(graph, place));
    }
  } else {
    graph.spend(shape_.size());
  }
  return std::move(entries_);
}

std::vector<Entry> Value::spread(Graph& graph, const Shape& shape) && {
  if (shape.size() == shape_.size()) {
    return std::move(*this).entries(graph);
  }
  spend_entries(graph, shape.size());
  if (borrowed_ != nullptr || tall_) {
    return Value(shape_, std::move(*this).entries(graph)).spread(graph, shape);
  }
  for (Entry& entry : entries_) {
    const std::int64_t length = std::ssize(entry.form.terms);
    if (length > 4 && length * shape.size() > kMostRepeatedTerms * shape_.size()) {
      entry.form = graph.shorten(std::move(entry.form));
    }
  }
  const Shape from = as_rows(shape_);
  const Shape to = as_rows(shape);
  std::vector<Entry> repeated;
  repeated.reserve(shape.size());
  for (std::int64_t place = 0; place < shape.size(); ++place) {
    repeated.push_back(
        at(graph, place / to.columns % from.rows * from.columns + place % to.columns % from.columns));
  }
  return repeated;
}

std::vector<Form> Value::forms(Graph& graph, const Shape& shape) && {
  std::vector<Entry> all = std::move(*this).spread(graph, shape);
  std::vector<Form> result;
  result.reserve(all.size());
  for (Entry& entry : all) {
    result.push_back(plain_form(graph, std::move(entry)));
  }
  return result;
}

std::vector<double> Value::numbers(Graph& graph, std::string_view what) && {
  if (data_ && !is_sparse(*data_)) {
    graph.spend_numbers(shape_.size());
    return data_->values;
  }
  std::vector<double> result;
  for (const Entry& entry : std::move(*this).entries(graph)) {
    if (!entry.constant()) {
      graph.refuse(fmt::format("{} must not depend on variables", what));
    }
    result.push_back(entry.form.constant);
  }
  return result;
}

}  // namespace saddlenet::language
