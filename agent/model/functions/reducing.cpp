// The functions that take many entries to one: all of them, or those along an axis.
#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "agent/model/functions/function.hpp"
#include "agent/model/tall.hpp"

namespace saddlenet::language {
namespace {

/// The shape that is left when an axis, or every one, has been reduced.
Shape reduced_shape(Call& call, const Shape& shape, std::optional<int> axis) {
  const Shape kept{shape.rank, axis == 1 ? shape.rows : 1, axis == 0 ? shape.columns : 1};
  if (call.number("keepdims") != 0) {
    return kept;
  }
  return axis && shape.rank == 2 ? Shape{1, static_cast<int>(kept.size()), 1} : Shape{};
}

template <typename Reduce>
Value reduce_along(Graph& graph, Value value, std::optional<int> axis, const Shape& result,
                   const Reduce& reduce) {
  spend_entries(graph, result.size());
  std::vector<Form> forms = (axis == 0 ? transpose(graph, std::move(value)) : std::move(value)).forms(graph);
  const std::int64_t length = std::ssize(forms) / std::max<std::int64_t>(result.size(), 1);
  std::vector<Form> results;
  for (std::int64_t lane = 0; lane < result.size(); ++lane) {
    const auto first = std::make_move_iterator(forms.begin() + lane * length);
    results.push_back(reduce(graph, std::vector<Form>(first, first + length)));
  }
  return Value::of_forms(result, std::move(results));
}

template <typename Reduce>
Value reduce_as_asked(Call& call, Value value, const Reduce& reduce) {
  const std::optional<int> axis = call.axis(value.shape());
  const Shape result = reduced_shape(call, value.shape(), axis);
  return reduce_along(call.graph, std::move(value), axis, result, reduce);
}

/// Unlike the others, it keeps products, and keeps a constant matrix sparse.
Value sum_as_asked(Call& call, Value value) {
  Graph& graph = call.graph;
  const std::optional<int> axis = call.axis(value.shape());
  const Shape result = reduced_shape(call, value.shape(), axis);
  if (!axis || value.shape().rank == 1) {
    return reshaped(graph, total_of(graph, std::move(value)), result);
  }
  Value lanes = axis == 0 ? transpose(graph, std::move(value)) : std::move(value);
  const int length = lanes.shape().columns;
  const Array ones{1, length, 1, std::vector<double>(length, 1)};
  return reshaped(graph, matrix_multiply(graph, std::move(lanes), Value::of_result(graph, ones)), result);
}

Value call_mean(Call& call) {
  Value value = call.take("x");
  const auto count = static_cast<double>(value.shape().size());
  Value sums = sum_as_asked(call, std::move(value));
  if (count == 0) {
    call.graph.refuse("an empty vector has no mean");
  }
  Value divisor(constant_form(count / static_cast<double>(sums.shape().size())));
  return divide(call.graph, std::move(sums), std::move(divisor));
}

template <const Atom& Applied>
Value call_sum_of(Call& call) {
  return sum_as_asked(call, each_entry(call.graph, Applied, call.take("x")));
}

template <Form (*Reduce)(Graph&, std::vector<Form>)>
Value call_reducing(Call& call) {
  return reduce_as_asked(call, call.take("x"), Reduce);
}

template <Form (*Pick)(Graph&, std::vector<Form>)>
Value call_extreme(Call& call) {
  Value value = call.take("x");
  if (call.has("axis") && !call["axis"].named && value.shape().rank < 2) {
    call.graph.refuse(
        fmt::format("the second argument of {0} is an axis; {0}imum(a, b) compares several", call.name));
  }
  return reduce_as_asked(call, std::move(value), Pick);
}

std::vector<Form> not_empty(const Graph& graph, std::vector<Form> forms) {
  if (forms.empty()) {
    graph.refuse("this has no value for an empty vector");
  }
  return forms;
}

Form largest_size(Graph& graph, std::vector<Form> forms) {
  std::vector<Form> candidates;
  for (Form& form : forms) {
    const Traits known = graph.traits(form);
    if (form.terms.empty() || !known.convex || !known.concave) {
      candidates.push_back(graph.apply(atoms::kAbs, std::move(form)));
    } else {
      graph.spend(std::ssize(form.terms));
      candidates.push_back(-1 * form);
      candidates.push_back(std::move(form));
    }
  }
  Form norm = largest(graph, std::move(candidates));
  graph.mark_nonnegative(norm);
  return norm;
}

Form vector_norm(Graph& graph, std::vector<Form> forms, double order) {
  if (std::isinf(order)) {
    return largest_size(graph, std::move(forms));
  }
  if (order < 1) {
    return graph.apply(atoms::kConcaveNorm, not_empty(graph, std::move(forms)), order);
  }
  if (order == 1 || forms.size() <= 1) {
    for (Form& form : forms) {
      form = graph.apply(atoms::kAbs, std::move(form));
    }
    return total(forms);
  }
  return order == 2 ? graph.apply(atoms::kNorm2, std::move(forms))
                    : graph.apply(atoms::kNorm, std::move(forms), order);
}

auto norm_of_order(double order) {
  return
      [order](Graph& graph, std::vector<Form> forms) { return vector_norm(graph, std::move(forms), order); };
}

double read_order(Call& call) {
  const std::optional<std::string_view> option = call["p"].option;
  if (option == "inf" || option == "Inf") {
    return HUGE_VAL;
  }
  const double order = option == "fro" ? 2 : option && option != "None" ? 0 : call.number("p", 2);
  if (order == 0) {
    call.graph.refuse("the order of a norm is a number other than 0, 'inf' or 'fro'; or for a matrix, 'nuc'");
  }
  return order;
}

Value norm_as_asked(Call& call, Value value) {
  const double order = read_order(call);
  return reduce_as_asked(call, order == 2 ? with_same_norm(call.graph, std::move(value)) : std::move(value),
                         norm_of_order(order));
}

Value matrix_norm(Call& call, Value matrix) {
  Graph& graph = call.graph;
  if (call["p"].option == "nuc") {
    return nuclear_norm(graph, std::move(matrix));
  }
  const double order = read_order(call);
  if (order == 2) {
    return spectral_norm(graph, std::move(matrix));
  }
  if (order != 1 && !std::isinf(order)) {
    graph.refuse(
        "the norm of a matrix has the order 1, 2, 'inf', 'fro' or 'nuc'; pnorm(x, p) takes its entries as "
        "one vector");
  }
  const Shape sums{1, order == 1 ? matrix.shape().columns : matrix.shape().rows, 1};
  return Value(largest(
      graph,
      reduce_along(graph, std::move(matrix), order == 1 ? 0 : 1, sums, norm_of_order(1)).forms(graph)));
}

Value call_norm(Call& call) {
  Value value = call.take("x");
  const Shape shape = value.shape();
  const bool frobenius =
      call["p"].option == "fro" || (call.dialect == Dialect::kNumpy && call.name == "norm" && !call.has("p"));
  if (shape.rank == 2 && shape.size() > 0 && !call.has("axis") && !frobenius) {
    return reshaped(call.graph, matrix_norm(call, std::move(value)),
                    reduced_shape(call, shape, std::nullopt));
  }
  return norm_as_asked(call, std::move(value));
}

Form log_sum_exp(Graph& graph, std::vector<Form> forms) {
  return graph.apply(atoms::kLogSumExp, not_empty(graph, std::move(forms)));
}

Value call_sum_largest(Call& call) {
  const double count = call.number("k");
  if (count <= 0) {
    call.graph.refuse(fmt::format("sum_largest needs a count above 0, not {}", count));
  }
  return reduce_as_asked(call, call.take("x"), [&](Graph& graph, std::vector<Form> forms) {
    return count < static_cast<double>(forms.size())
               ? graph.apply(atoms::kSumLargest, std::move(forms), count)
               : total(forms);
  });
}

Value call_quad_over_lin(Call& call) {
  Value below = call.take("y");
  if (below.shape().size() != 1) {
    call.graph.refuse("quad_over_lin divides by one number, not by " + describe(below.shape()));
  }
  const Form divisor = std::move(below).forms(call.graph).front();
  if (!divisor.terms.empty()) {
    return reduce_as_asked(call, with_same_norm(call.graph, call.take("x")),
                           [&](Graph& graph, std::vector<Form> forms) {
                             graph.spend(std::ssize(divisor.terms));
                             forms = not_empty(graph, std::move(forms));
                             forms.push_back(divisor);
                             return graph.apply(atoms::kQuadOverLin, std::move(forms));
                           });
  }
  if (divisor.constant <= 0) {
    call.graph.refuse(fmt::format("quad_over_lin needs a divisor above 0, not {}", divisor.constant));
  }
  return divide(call.graph, call_sum_of<atoms::kSquare>(call), Value(divisor));
}

/// As a balanced tree of means of two. The weights are positive.
Form weighted_mean(Graph& graph, std::span<Form> forms, std::span<const double> weights) {
  if (forms.size() == 1) {
    return std::move(forms.front());
  }
  const std::size_t half = forms.size() / 2;
  const auto weight_of = [](std::span<const double> some) {
    return std::accumulate(some.begin(), some.end(), 0.0);
  };
  const double share = weight_of(weights.first(half)) / weight_of(weights);
  if (!(share > 0 && share < 1)) {
    graph.refuse("the weights of geo_mean differ too widely");
  }
  return graph.apply(atoms::kGeometricMean,
                     {weighted_mean(graph, forms.first(half), weights.first(half)),
                      weighted_mean(graph, forms.subspan(half), weights.subspan(half))},
                     share);
}

Value call_geo_mean(Call& call) {
  const std::vector<double> given =
      call.has("p") ? call.take("p").numbers(call.graph, "geo_mean's weights") : std::vector<double>();
  return reduce_as_asked(call, call.take("x"), [&](Graph& graph, std::vector<Form> forms) {
    const std::vector<double> all = given.empty() ? std::vector<double>(forms.size(), 1) : given;
    if (all.size() != forms.size() || std::ranges::any_of(all, [](double weight) { return weight < 0; })) {
      graph.refuse(
          fmt::format("geo_mean needs a weight, 0 or more, for each of its {} entries", forms.size()));
    }
    std::vector<Form> weighted;
    std::vector<double> weights;
    for (std::size_t i = 0; i < all.size(); ++i) {
      if (all[i] > 0) {
        weighted.push_back(std::move(forms[i]));
        weights.push_back(all[i]);
      }
    }
    weighted = not_empty(graph, std::move(weighted));
    return weighted_mean(graph, weighted, weights);
  });
}

constexpr std::array kReducingFunctions{
    Function{"sum", "x axis? keepdims?", [](Call& call) { return sum_as_asked(call, call.take("x")); }},
    Function{"mean", "x axis? keepdims?", call_mean},
    Function{"sum_squares", "x axis? keepdims?", call_sum_of<atoms::kSquare>},
    Function{"quad_over_lin", "x y axis? keepdims?", call_quad_over_lin},
    Function{"norm", "x p|ord? axis? keepdims?", call_norm},
    Function{"norm1", "x axis? keepdims?", call_sum_of<atoms::kAbs>},
    Function{"norm2", "x axis? keepdims?", call_norm},
    Function{"norm_inf", "x axis? keepdims?", call_reducing<largest_size>},
    Function{"pnorm", "x p? axis? keepdims?", [](Call& call) { return norm_as_asked(call, call.take("x")); }},
    Function{"max", "x axis? keepdims?", call_extreme<largest>},
    Function{"min", "x axis? keepdims?", call_extreme<smallest>},
    Function{"sum_largest", "x k axis? keepdims?", call_sum_largest},
    Function{"log_sum_exp", "x axis? keepdims?", call_reducing<log_sum_exp>},
    Function{"geo_mean", "x p? axis? keepdims?", call_geo_mean},
};

}  // namespace

Value total_of(Graph& graph, Value value) {
  if (value.tall() != nullptr) {
    return Value(tall_total(graph, *value.tall()));
  }
  std::vector<Entry> sum(1);
  if (const Array* matrix = value.matrix()) {
    graph.spend_numbers(std::ssize(matrix->values));
    for (const double number : matrix->values) {
      sum[0].form.constant += number;
    }
  } else {
    for (const Entry& entry : std::move(value).entries(graph)) {
      add_scaled(graph, sum[0], entry, 1);
    }
  }
  graph.tidy(sum[0].form);
  return {{}, std::move(sum)};
}

Form largest(Graph& graph, std::vector<Form> forms) {
  if (forms.empty()) {
    graph.refuse("an empty vector has no largest or smallest entry");
  }
  return graph.apply(atoms::kMax, std::move(forms));
}

Form smallest(Graph& graph, std::vector<Form> forms) {
  if (forms.size() == 1) {
    return std::move(forms.front());
  }
  for (Form& form : forms) {
    graph.require(form, Curvature::kConcave,
                  "a minimum is concave and increasing, so it needs concave arguments");
    form = -1 * std::move(form);
  }
  Form mirror = largest(graph, std::move(forms));
  graph.mark_mirrored(mirror);
  return -1 * std::move(mirror);
}

std::span<const Function> reducing_functions() { return kReducingFunctions; }

}  // namespace saddlenet::language
