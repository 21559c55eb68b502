#include "agent/model/operators.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <functional>

#include "agent/base/numeric/elementary.hpp"
#include "agent/model/matrix.hpp"
#include "agent/model/tall.hpp"

namespace saddlenet::language {
namespace {

/// sum += a * b
void add_product(Graph& graph, Entry& sum, const Entry& a, const Entry& b) {
  if (a.constant() || b.constant()) {
    add_scaled(graph, sum, a.constant() ? b : a, (a.constant() ? a : b).form.constant);
    return;
  }
  graph.spend(8 + a.terms() + b.terms());
  Product product{plain_form(graph, a), plain_form(graph, b)};
  if (graph.traits(product.min_side).has_max) {
    std::swap(product.min_side, product.max_side);
  }
  if (graph.traits(product.min_side).has_max || graph.traits(product.max_side).has_min) {
    graph.refuse(
        "a product of two expressions with variables is not convex by the rules: one factor must be "
        "constant, or one affine in min variables and the other in max variables; for x * x write "
        "square(x), sum_squares(x) or quad_form(x, P)");
  }
  for (const Curvature curvature : {Curvature::kConvex, Curvature::kConcave}) {
    for (const Form* side : {&product.min_side, &product.max_side}) {
      graph.require(*side, curvature, "both factors of a product of min and max variables must be affine");
    }
  }
  sum.products.push_back(std::move(product));
}

template <typename Change>
Value change_numbers(Graph& graph, const Array& matrix, const Change& change) {
  spend_on_copy(graph, matrix);
  Array result = matrix;
  std::transform(result.values.begin(), result.values.end(), result.values.begin(), change);
  return Value::of_result(graph, std::move(result));
}

/// combine(entry, other's entry) at each entry that a constant matrix holds. `other` is constant, and
/// broadcasts.
template <typename Combine>
Value combine_held(Graph& graph, const Array& matrix, const Value& other, const Combine& combine) {
  const Shape from = as_rows(other.shape());
  spend_on_copy(graph, matrix);
  Array result = matrix;
  const bool sparse = is_sparse(matrix);
  std::size_t held = 0;
  for (int row = 0; row < matrix.rows; ++row) {
    const std::int64_t start = from.rows == 1 ? 0 : std::int64_t{row} * from.columns;
    const int count = sparse ? matrix.row_starts[row + 1] - matrix.row_starts[row] : matrix.columns;
    for (int k = 0; k < count; ++k, ++held) {
      const int column = from.columns == 1 ? 0 : sparse ? matrix.column_indices[held] : k;
      result.values[held] = combine(result.values[held], other.at(graph, start + column).form.constant);
    }
  }
  return Value::of_result(graph, std::move(result));
}

/// The same for long vectors of data, such as a fit's labels, whose entries would take seven times the room.
template <typename Combine>
std::optional<Value> combine_long_vectors(Graph& graph, const Value& left, const Value& right,
                                          const Combine& combine) {
  constexpr int kLong = 10'000;
  const int rows = std::max(left.shape().rows, right.shape().rows);
  if (rows < kLong || left.shape().rank == 2 || right.shape().rank == 2 || !left.constant() ||
      !right.constant()) {
    return std::nullopt;
  }
  const std::vector<double> first = left.borrowed().numbers(graph, "data");
  const std::vector<double> second = right.borrowed().numbers(graph, "data");
  Array result{1, common_shape(graph, left.shape(), right.shape()).rows, 1};
  result.values.resize(result.rows);
  for (std::size_t row = 0; row < result.values.size(); ++row) {
    result.values[row] = combine(first[first.size() > 1 ? row : 0], second[second.size() > 1 ? row : 0]) + 0;
  }
  return Value::of_result(graph, std::move(result));
}

Value row_times_vector(Graph& graph, const Array& row, const Value& vector) {
  std::vector<Entry> sum(1);
  for_each_in_row(row, 0, [&](int column, double factor) {
    add_scaled(graph, sum[0], vector.at(graph, column), factor);
  });
  graph.tidy(sum[0].form);
  return {{}, std::move(sum)};
}

std::optional<double> as_number(Graph& graph, const Value& value) {
  if (value.shape().rank != 0) {
    return std::nullopt;
  }
  const Entry entry = value.at(graph, 0);
  return entry.constant() ? std::optional(entry.form.constant) : std::nullopt;
}

/// Names the entries of `vector` if multiplying them out by `matrix` would be far denser or slower.
void shorten_reused(Graph& graph, const Array& matrix, std::vector<Entry>& vector) {
  constexpr std::int64_t kSmall = 4096;
  constexpr std::int64_t kSlow = 4'000'000;
  std::int64_t expanded = 0;
  std::int64_t named = 0;
  for (int row = 0; row < matrix.rows; ++row) {
    for_each_in_row(matrix, row, [&](int column, double /*value*/) {
      expanded += std::ssize(vector[column].form.terms);
      ++named;
    });
  }
  if (expanded <= kSmall + 4 * named) {
    return;
  }
  std::vector<int> columns;
  for (const Entry& entry : vector) {
    for (const Term& term : entry.form.terms) {
      columns.push_back(term.column);
    }
  }
  const std::int64_t allowed = kSmall + 4 * (named + std::ssize(columns));
  std::sort(columns.begin(), columns.end());
  const std::int64_t distinct = std::unique(columns.begin(), columns.end()) - columns.begin();
  if (expanded > allowed && (expanded > kSlow || distinct * matrix.rows > allowed)) {
    for (Entry& entry : vector) {
      entry.form = graph.shorten(std::move(entry.form));
    }
  }
}

Value matrix_times_vector(Graph& graph, const Array& matrix, Value value) {
  std::vector<Entry> vector = std::move(value).entries(graph);
  graph.spend_numbers(std::ssize(matrix.values));
  shorten_reused(graph, matrix, vector);
  spend_entries(graph, matrix.rows);
  std::vector<Entry> result(matrix.rows);
  for (int row = 0; row < matrix.rows; ++row) {
    for_each_in_row(matrix, row, [&](int column, double factor) {
      add_scaled(graph, result[row], vector[column], factor);
    });
    graph.tidy(result[row].form);
  }
  return {{1, matrix.rows, 1}, std::move(result)};
}

Form exp_of_multiple(Graph& graph, Form form, double factor) {
  Entry scaled;
  add_scaled(graph, scaled, {std::move(form), {}}, factor);
  graph.tidy(scaled.form);
  return graph.apply(atoms::kExp, std::move(scaled.form));
}

const Atom& atom_of_power(double exponent, Dialect dialect) {
  if (exponent == 2 || exponent == 0.5) {
    return exponent == 2 ? atoms::kSquare : atoms::kSqrt;
  }
  if (exponent < 1) {
    return exponent < 0 ? atoms::kNegativePower : atoms::kRoot;
  }
  const bool even = dialect == Dialect::kCvxpy ? exponent == std::ldexp(1, std::ilogb(exponent))
                                               : std::fmod(exponent, 2) == 0;
  return even ? atoms::kEvenPower : atoms::kPower;
}

Form raise(Graph& graph, Form base, Form exponent, Dialect dialect) {
  // Beyond these the cone's exponent is too near to 0 or 1 for its barrier.
  constexpr double kLargestExponent = 1e3;
  if (!exponent.terms.empty()) {
    if (!base.terms.empty() || base.constant <= 0) {
      graph.refuse("an exponent with variables needs a positive constant base");
    }
    return exp_of_multiple(graph, std::move(exponent), portable::log(base.constant));
  }
  if (base.terms.empty() || exponent.constant == 0) {
    return {{}, portable::pow(base.constant, exponent.constant)};
  }
  if (exponent.constant == 1) {
    return base;
  }
  if (std::abs(exponent.constant) > kLargestExponent || std::abs(exponent.constant) < 1 / kLargestExponent) {
    graph.refuse(fmt::format("the size of an exponent must be from {} to {}, not {}", 1 / kLargestExponent,
                             kLargestExponent, exponent.constant));
  }
  return graph.apply(atom_of_power(exponent.constant, dialect), std::move(base), exponent.constant);
}

/// A constant matrix times one with variables, column by column, which keeps a sparse one sparse.
Value matrix_times_matrix(Graph& graph, const Array& matrix, Value value) {
  const Shape shape = value.shape();
  std::vector<Entry> columns = transpose(graph, std::move(value)).entries(graph);
  std::vector<Entry> products;
  for (int j = 0; j < shape.columns; ++j) {
    const auto first = std::make_move_iterator(columns.begin() + std::int64_t{j} * shape.rows);
    std::ranges::move(
        matrix_times_vector(graph, matrix, {{1, shape.rows, 1}, {first, first + shape.rows}}).entries(graph),
        std::back_inserter(products));
  }
  return transpose(graph, {{2, shape.columns, matrix.rows}, std::move(products)});
}

}  // namespace

void spend_on_copy(Graph& graph, const Array& matrix) {
  const std::int64_t count = std::ssize(matrix.values) + std::ssize(matrix.row_starts);
  is_sparse(matrix) ? graph.spend(count) : graph.spend_numbers(count);
}

Value scale(Graph& graph, Value value, double factor) {
  if (value.shape().rank == 1) {
    const Value number(constant_form(factor));
    if (auto whole = value.tall() != nullptr
                         ? tall_multiple(graph, value, number)
                         : combine_long_vectors(graph, value, number, std::multiplies{})) {
      return *std::move(whole);
    }
  }
  if (value.matrix() != nullptr) {
    return change_numbers(graph, *value.matrix(), [&](double number) { return number * factor; });
  }
  const Shape shape = value.shape();
  std::vector<Entry> entries = std::move(value).entries(graph);
  for (Entry& entry : entries) {
    if (factor != 0 && entry.products.empty()) {
      graph.spend(entry.terms());
      entry.form = factor * std::move(entry.form);
      entry.form.constant += 0;  // A sum is never -0.
      graph.tidy(entry.form);
      continue;
    }
    Entry scaled;
    add_scaled(graph, scaled, entry, factor);
    graph.tidy(scaled.form);
    entry = std::move(scaled);
  }
  return {shape, std::move(entries)};
}

Value accumulate(Graph& graph, Value left, Value right, double sign) {
  const Shape shape = common_shape(graph, left.shape(), right.shape());
  if (std::optional<Value> tall = tall_sum(graph, left, right, sign)) {
    return *std::move(tall);
  }
  const auto add = [&](double a, double b) { return a + sign * b; };
  if (std::optional<Value> sum = combine_long_vectors(graph, left, right, add)) {
    return *std::move(sum);
  }
  if (left.matrix() != nullptr && !is_sparse(*left.matrix()) && left.shape() == shape && right.constant()) {
    return combine_held(graph, *left.matrix(), right, add);
  }
  if (left.matrix() != nullptr && right.matrix() != nullptr && left.shape() == right.shape()) {
    graph.spend(std::ssize(left.matrix()->values) + std::ssize(right.matrix()->values) + shape.rows);
    std::vector<MatrixEntry> both = nonzeros(*left.matrix());
    for (const auto& [row, column, value] : nonzeros(*right.matrix())) {
      both.push_back({row, column, sign * value});
    }
    return Value::of_result(graph, sparse_matrix(shape.rows, shape.columns, std::move(both)));
  }
  if (left.shape() != shape) {
    left = tidied(graph, std::move(left));
  }
  std::vector<Entry> sums = std::move(left).spread(graph, shape);
  const std::vector<Entry> parts = std::move(right).spread(graph, shape);
  for (std::size_t i = 0; i < sums.size(); ++i) {
    add_scaled(graph, sums[i], parts[i], sign);
  }
  return {shape, std::move(sums)};
}

Value tidied(Graph& graph, Value value) {
  if (value.shared_matrix() != nullptr || value.tall() != nullptr) {
    return value;
  }
  const Shape shape = value.shape();
  std::vector<Entry> entries = std::move(value).entries(graph);
  for (Entry& entry : entries) {
    graph.tidy(entry.form);
  }
  return {shape, std::move(entries)};
}

Value multiply(Graph& graph, Value left, Value right) {
  if (const auto factor = as_number(graph, left)) {
    return scale(graph, std::move(right), *factor);
  }
  if (const auto factor = as_number(graph, right)) {
    return scale(graph, std::move(left), *factor);
  }
  const Shape shape = common_shape(graph, left.shape(), right.shape());
  if (std::optional<Value> product = combine_long_vectors(graph, left, right, std::multiplies{})) {
    return *std::move(product);
  }
  for (const auto& [matrix, other] : {std::pair(&left, &right), std::pair(&right, &left)}) {
    if (matrix->matrix() != nullptr && matrix->shape() == shape && other->constant()) {
      return combine_held(graph, *matrix->matrix(), *other, std::multiplies{});
    }
    if (std::optional<Value> tall = tall_multiple(graph, *matrix, *other)) {
      return *std::move(tall);
    }
  }
  std::vector<Entry> entries = std::move(left).spread(graph, shape);
  const std::vector<Entry> factors = std::move(right).spread(graph, shape);
  for (std::size_t i = 0; i < entries.size(); ++i) {
    Entry product;
    add_product(graph, product, entries[i], factors[i]);
    graph.tidy(product.form);
    entries[i] = std::move(product);
  }
  return {shape, std::move(entries)};
}

Value divide(Graph& graph, Value left, Value right) {
  const Shape shape = common_shape(graph, left.shape(), right.shape());
  if (left.matrix() != nullptr && left.shape() == shape && right.constant()) {
    const std::vector<double> divisors = Value(right).numbers(graph, "a divisor");
    if (std::find(divisors.begin(), divisors.end(), 0) == divisors.end()) {
      return combine_held(graph, *left.matrix(), right, std::divides{});
    }
  }
  const auto quotient = [&](double a, double b) {
    if (b == 0) {
      graph.refuse("division by zero");
    }
    return a / b;
  };
  if (std::optional<Value> quotients = combine_long_vectors(graph, left, right, quotient)) {
    return *std::move(quotients);
  }
  if (std::optional<Value> tall = tall_multiple(graph, left, right, true)) {
    return *std::move(tall);
  }
  if (!right.constant()) {
    graph.refuse(
        "by the rules of convexity, a divisor must not depend on variables; write inv_pos(y) for 1 / y, and "
        "quad_over_lin(x, y) for x ** 2 / y");
  }
  std::vector<Entry> entries = std::move(left).spread(graph, shape);
  const std::vector<double> divisors =
      Value(shape, std::move(right).spread(graph, shape)).numbers(graph, "a divisor");
  for (std::size_t i = 0; i < entries.size(); ++i) {
    if (divisors[i] == 0) {
      graph.refuse("division by zero");
    }
    const auto divide_form = [&](Form& form) {
      form.constant /= divisors[i];
      for (Term& term : form.terms) {
        term.coefficient /= divisors[i];
      }
      graph.tidy(form);
    };
    graph.spend(entries[i].terms());
    divide_form(entries[i].form);
    for (Product& product : entries[i].products) {
      divide_form(product.min_side);
    }
  }
  return {shape, std::move(entries)};
}

Value power(Graph& graph, Value base, Value exponent, Dialect dialect) {
  if (base.tall() != nullptr && as_number(graph, exponent) == 2) {
    if (std::optional<Value> tall = tall_atom(graph, atoms::kSquare, base)) {
      return *std::move(tall);
    }
  }
  const Shape shape = common_shape(graph, base.shape(), exponent.shape());
  std::vector<Entry> entries = std::move(base).spread(graph, shape);
  std::vector<Form> exponents = std::move(exponent).forms(graph, shape);
  for (std::size_t i = 0; i < entries.size(); ++i) {
    entries[i] = {raise(graph, plain_form(graph, std::move(entries[i])), std::move(exponents[i]), dialect),
                  {}};
    graph.tidy(entries[i].form);
  }
  return {shape, std::move(entries)};
}

Value matrix_multiply(Graph& graph, Value left, Value right) {
  const Shape a = left.shape();
  const Shape b = right.shape();
  if (a.rank == 0 || b.rank == 0) {
    graph.refuse(fmt::format("@ multiplies vectors and matrices, not {} by {}; use * with a number",
                             describe(a), describe(b)));
  }
  const int inner = a.rank == 1 ? a.rows : a.columns;
  if (inner != b.rows) {
    graph.refuse(fmt::format("sizes do not match for @: {} and {}", describe(a), describe(b)));
  }
  if (left.matrix() != nullptr && right.matrix() != nullptr) {
    return Value::of_result(graph, matrix_product(*left.matrix(), *right.matrix(),
                                                  [&](std::int64_t work) { graph.spend(work); }));
  }
  if (left.sparse_row() != nullptr && b.rank == 1) {
    return row_times_vector(graph, *left.sparse_row(), right);
  }
  if (right.sparse_row() != nullptr && a.rank == 1) {
    return row_times_vector(graph, *right.sparse_row(), left);
  }
  for (const auto& [vector, weights] : {std::pair(&left, &right), std::pair(&right, &left)}) {
    if (const std::optional<Value> weighted = tall_multiple(graph, *vector, *weights)) {
      return Value(tall_total(graph, *weighted->tall()));
    }
  }
  if (left.matrix() != nullptr) {
    if (std::optional<Value> tall = tall_product(graph, left, right)) {
      return *std::move(tall);
    }
    return (b.rank == 1 ? matrix_times_vector : matrix_times_matrix)(graph, *left.matrix(), std::move(right));
  }
  if (right.matrix() != nullptr) {
    const Value flipped = transpose(graph, std::move(right));
    return transpose(graph, matrix_multiply(graph, flipped, transpose(graph, std::move(left))));
  }
  const int rows = a.rank == 1 ? 1 : a.rows;
  const int rank = a.rank + b.rank - 2;
  const Shape shape = rank == 2 ? Shape{2, rows, b.columns} : Shape{rank, rows * b.columns, 1};
  spend_entries(graph, shape.size());
  graph.spend(shape.size() * inner);
  const std::vector<Entry> first = std::move(left).entries(graph);
  const std::vector<Entry> second = std::move(right).entries(graph);
  std::vector<Entry> result(shape.size());
  for (int place = 0; place < shape.size(); ++place) {
    for (int k = 0; k < inner; ++k) {
      add_product(graph, result[place], first[place / b.columns * inner + k],
                  second[k * b.columns + place % b.columns]);
    }
    graph.tidy(result[place].form);
  }
  return {shape, std::move(result)};
}

}  // namespace saddlenet::language
