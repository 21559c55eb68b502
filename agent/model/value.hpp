// What a sub-expression stands for: an array of forms, with numpy's shapes.
#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "agent/model/graph.hpp"
#include "agent/model/model.hpp"

namespace saddlenet::language {

/// As in Array: a vector has `rows` entries.
struct Shape {
  int rank = 0;
  int rows = 1;
  int columns = 1;

  [[nodiscard]] std::int64_t size() const { return std::int64_t{rows} * columns; }
  bool operator==(const Shape&) const = default;
};

Shape shape_of(const Variable& variable);
/// A variable of that shape, with no name and no place yet.
Variable variable_of(const Shape& shape, bool symmetric = false);

/// Broadcasting lines axes up from the right, so it sees a vector as one row.
inline Shape as_rows(const Shape& shape) { return shape.rank == 1 ? Shape{2, 1, shape.rows} : shape; }

/// "a number", "a vector of size 3" or "a 2 x 3 matrix".
std::string describe(const Shape& shape);
/// The shape to which numpy would broadcast both; refuses if there is none.
Shape common_shape(const Graph& graph, const Shape& left, const Shape& right);

/// One scalar: a form plus bilinear products.
struct Entry {
  Form form;
  std::vector<Product> products;

  [[nodiscard]] bool constant() const { return form.terms.empty() && products.empty(); }
  [[nodiscard]] std::int64_t terms() const;
};

/// sum += factor * part. The sum is left to be tidied.
void add_scaled(Graph& graph, Entry& sum, const Entry& part, double factor);
/// The form of an entry that must hold no product.
Form plain_form(const Graph& graph, Entry entry);

struct Tall;

/// Data and variables are only referred to until their entries are needed, so that `x[i]` costs nothing
/// and a sparse matrix stays sparse.
class Value {
 public:
  Value(Shape shape, std::vector<Entry> entries) : shape_(shape), entries_(std::move(entries)) {}
  explicit Value(Form scalar);
  static Value of_forms(Shape shape, std::vector<Form> forms);
  /// Refers to `data`, which must outlive the value.
  static Value of_data(const Array& data);
  static Value of_result(const Graph& graph, Array result);
  /// One row of a matrix, as a vector that stays sparse.
  static Value of_row(Graph& graph, const Array& matrix, int row);
  static Value of_variable(const Variable& variable);
  static Value of_tall(Tall tall);
  /// The same value, which refers to this one and must not outlive it.
  [[nodiscard]] Value borrowed() const;

  [[nodiscard]] const Shape& shape() const { return shape_; }
  /// The matrix, if this is one that is held as plain numbers.
  [[nodiscard]] const Array* matrix() const { return shape_.rank == 2 ? data_.get() : nullptr; }
  [[nodiscard]] const std::shared_ptr<const Array>& shared_matrix() const { return data_; }
  /// See tall.hpp. Null for any other value.
  [[nodiscard]] const Tall* tall() const { return tall_.get(); }
  /// The matrix of one row that holds this vector, if it came from of_row.
  [[nodiscard]] const Array* sparse_row() const {
    return shape_.rank == 1 && data_ && data_->rank == 2 ? data_.get() : nullptr;
  }
  /// Whether this is held as plain numbers, or else is made of entries without variables.
  [[nodiscard]] bool constant() const;
  /// A copy of the entry at a place counted row by row.
  [[nodiscard]] Entry at(Graph& graph, std::int64_t place) const;

  std::vector<Entry> entries(Graph& graph) &&;
  /// The entries, repeated as numpy would to fill `shape`.
  std::vector<Entry> spread(Graph& graph, const Shape& shape) &&;
  /// Both refuse products.
  std::vector<Form> forms(Graph& graph) && { return std::move(*this).forms(graph, Shape(shape_)); }
  std::vector<Form> forms(Graph& graph, const Shape& shape) &&;
  /// Refuses, saying that `what` must be constant, unless it is.
  std::vector<double> numbers(Graph& graph, std::string_view what) &&;

 private:
  Shape shape_;
  std::vector<Entry> entries_;
  const std::vector<Entry>* borrowed_ = nullptr;
  std::shared_ptr<const Array> data_;
  std::shared_ptr<const Tall> tall_;
  int first_column_ = -1;
  bool symmetric_ = false;
};

/// Counts the memory of this many entries against the limit.
void spend_entries(Graph& graph, std::int64_t count);

}  // namespace saddlenet::language
