// The functions of a matrix as a whole.
#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "agent/model/functions/function.hpp"
#include "agent/model/limits.hpp"
#include "agent/model/matrix.hpp"

namespace saddlenet::language {
namespace {

/// Of constants, only the eigenvalues are needed.
void spend_on_spectrum(Graph& graph, const Value& matrix, std::int64_t order) {
  constexpr std::int64_t kStepsPerTerm = 32;
  if (matrix.constant()) {
    graph.spend(order * order * (1 + order / kStepsPerTerm));
  } else {
    spend_on_semidefinite(graph, static_cast<int>(order));
  }
}

/// Whether a difference of two forms is more than their rounding.
bool differ(const Form& one, const Form& other) {
  constexpr double kRounding = 1e-9;
  const auto size_of = [](const Form& form) {
    double size = 0;
    for (const Term& term : form.terms) {
      size = std::max(size, std::abs(term.coefficient));
    }
    return size;
  };
  const Form difference = one - other;
  return size_of(difference) > kRounding * size_of(one) ||
         std::abs(difference.constant) > kRounding * (std::abs(one.constant) + size_of(one));
}

// As in CVXPY, a matrix that could be otherwise is constrained to be symmetric.
Form largest_eigenvalue(Call& call, const Value& matrix) {
  Graph& graph = call.graph;
  const int side = matrix.shape().rows;
  spend_on_spectrum(graph, matrix, side);
  Form largest = graph.apply(atoms::kLargestEigenvalue, symmetric_part(call, matrix));
  Constraint symmetry{.equality = true};
  for (int i = 0; i < side; ++i) {
    for (int j = 0; j < i; ++j) {
      Form below = matrix.at(graph, i * side + j).form;
      Form above = matrix.at(graph, j * side + i).form;
      for (const Curvature curvature : {Curvature::kConvex, Curvature::kConcave}) {
        graph.require(below, curvature, "a matrix's eigenvalues need affine entries");
      }
      if (!differ(below, above) || is_noise(below - above)) {
        continue;
      }
      if (largest.terms.empty() || (below.terms.empty() && above.terms.empty())) {
        graph.refuse(fmt::format("{} needs a symmetric matrix, but its entries [{}, {}] and [{}, {}] differ",
                                 call.name, i, j, j, i));
      }
      symmetry.left.push_back(std::move(below));
      symmetry.right.push_back(std::move(above));
    }
  }
  if (!symmetry.left.empty()) {
    graph.imply(largest, std::move(symmetry));
  }
  return largest;
}

Value call_lambda_min(Call& call) {
  const Form mirror = largest_eigenvalue(call, scale(call.graph, call.take("x"), -1));
  call.graph.mark_mirrored(mirror);
  return Value(-1 * mirror);
}

Value call_log_det(Call& call) {
  Graph& graph = call.graph;
  const Value matrix = call.take("x");
  spend_on_spectrum(graph, matrix, 2 * std::int64_t{matrix.shape().rows});
  Form root = graph.apply(atoms::kDeterminantRoot, symmetric_part(call, matrix));
  return Value(matrix.shape().rows * graph.apply(atoms::kLog, std::move(root)));
}

Value rectangular(Call& call) {
  Value matrix = call.take("x");
  if (matrix.shape().rank != 2 || matrix.shape().size() == 0) {
    call.graph.refuse(
        fmt::format("{} needs a matrix with entries, not {}", call.name, describe(matrix.shape())));
  }
  return matrix;
}

constexpr std::array kMatrixFunctions{
    Function{"quad_form", "x P",
             [](Call& call) { return quadratic_form(call.graph, call.take("x"), call.take("P")); }},
    Function{"lambda_max", "x", [](Call& call) { return Value(largest_eigenvalue(call, call.take("x"))); }},
    Function{"lambda_min", "x", call_lambda_min},
    Function{"log_det", "x", call_log_det},
    Function{"sigma_max", "x", [](Call& call) { return spectral_norm(call.graph, rectangular(call)); }},
    Function{"normNuc", "x", [](Call& call) { return nuclear_norm(call.graph, rectangular(call)); }},
};

}  // namespace

void spend_on_semidefinite(Graph& graph, int order) {
  if (order > limits::kSemidefiniteOrder) {
    graph.refuse(fmt::format("this needs a semidefinite matrix of order {}, above the limit of {}", order,
                             limits::kSemidefiniteOrder));
  }
  const std::int64_t entries = conic::triangle_place(order, 0);
  graph.spend(entries * entries / 2);
}

std::vector<Form> symmetric_part(Call& call, const Value& matrix) {
  const Shape& shape = matrix.shape();
  if (shape.rows != shape.columns || shape.rows == 0) {
    call.graph.refuse(fmt::format("{} needs a square matrix, not {}", call.name, describe(shape)));
  }
  const auto half = [&](int row, int column) {
    return 0.5 * plain_form(call.graph, matrix.at(call.graph, row * shape.rows + column));
  };
  std::vector<Form> triangle;
  for (int i = 0; i < shape.rows; ++i) {
    for (int j = 0; j <= i; ++j) {
      triangle.push_back(half(i, j) + half(j, i));
    }
  }
  return triangle;
}

// The largest eigenvalue of [0, A; A', 0].
Value spectral_norm(Graph& graph, Value matrix) {
  const Shape shape = matrix.shape();
  if (shape.rows == 1 || shape.columns == 1) {
    return Value(graph.apply(atoms::kNorm2, std::move(matrix).forms(graph)));
  }
  spend_on_spectrum(graph, matrix, shape.rows + shape.columns);
  std::vector<Form> triangle(conic::triangle_place(shape.rows + shape.columns, 0));
  int place = 0;
  for (Form& form : std::move(matrix).forms(graph)) {
    for (const Curvature curvature : {Curvature::kConvex, Curvature::kConcave}) {
      graph.require(form, curvature,
                    "the spectral norm needs affine entries; the norm of all the entries is norm(x, 'fro')");
    }
    triangle[conic::triangle_place(place / shape.columns, shape.rows + place % shape.columns)] =
        std::move(form);
    ++place;
  }
  Form norm = graph.apply(atoms::kLargestEigenvalue, std::move(triangle));
  graph.mark_nonnegative(norm);
  return Value(std::move(norm));
}

Value nuclear_norm(Graph& graph, Value matrix) {
  const Shape shape = matrix.shape();
  if (shape.rows == 1 || shape.columns == 1) {
    return spectral_norm(graph, std::move(matrix));
  }
  spend_on_spectrum(graph, matrix, shape.rows + shape.columns);
  Form norm = graph.apply(atoms::kNuclearNorm, std::move(matrix).forms(graph), shape.rows);
  graph.mark_nonnegative(norm);
  return Value(std::move(norm));
}

Value quadratic_form(Graph& graph, Value vector, Value weights) {
  const Shape shape = vector.shape();
  const Shape sides = weights.shape();
  if (shape.rank == 2 || sides.rows != shape.rows || sides.columns != shape.rows) {
    graph.refuse(fmt::format("quad_form needs a vector and a square matrix of the same size, not {} and {}",
                             describe(shape), describe(sides)));
  }
  if (weights.matrix() == nullptr) {
    weights = Value::of_result(
        graph, {2, shape.rows, shape.rows, std::move(weights).numbers(graph, "quad_form's matrix")});
  }
  const Array& matrix = *weights.matrix();
  const std::vector<Entry> x = std::move(vector).entries(graph);
  Form result;
  if (std::all_of(x.begin(), x.end(), [](const Entry& entry) { return entry.constant(); })) {
    graph.spend(std::ssize(matrix.values));
    for (const auto& [row, column, value] : nonzeros(matrix)) {
      result.constant += x[row].form.constant * value * x[column].form.constant;
    }
  } else if (const auto squares = as_squares(matrix, [&](std::int64_t work) { graph.spend(work); })) {
    for (const WeightedSquare& square : *squares) {
      Entry inner;
      for (const Term& term : square.terms) {
        add_scaled(graph, inner, x[term.column], term.coefficient);
      }
      graph.tidy(inner.form);
      const Form squared = graph.apply(atoms::kSquare, plain_form(graph, std::move(inner)));
      if (square.weight < 0) {
        graph.mark_mirrored(squared);
      }
      result.constant += square.weight * squared.constant;
      for (const Term& term : squared.terms) {
        result.terms.push_back({term.column, square.weight});
      }
    }
  } else {
    graph.refuse(
        "this quadratic form is neither convex nor concave: its matrix must be positive or negative "
        "semidefinite, but has eigenvalues of both signs");
  }
  graph.tidy(result);
  return Value(std::move(result));
}

std::span<const Function> matrix_functions() { return kMatrixFunctions; }

}  // namespace saddlenet::language
