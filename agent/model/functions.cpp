#include "agent/model/functions.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

#include "agent/model/matrix.hpp"
#include "agent/model/operators.hpp"
#include "agent/numeric/elementary.hpp"

namespace saddlenet::language {
namespace {

using Arguments = std::vector<Value>;

constexpr std::size_t kAnyNumber = std::numeric_limits<std::size_t>::max();
/// Running sums longer than this become a chain of kCopy nodes, not a dense triangle.
constexpr std::int64_t kLongestExpandedSum = 64;

std::vector<Form> all_forms(Graph& graph, Value value) {
  const Shape shape = value.shape();
  return std::move(value).forms(graph, shape);
}

template <typename Change>
Value each_form(Graph& graph, Value value, const Change& change) {
  const Shape shape = value.shape();
  std::vector<Entry> entries = std::move(value).entries(graph);
  for (Entry& entry : entries) {
    entry = {change(plain_form(graph, std::move(entry))), {}};
  }
  return {shape, std::move(entries)};
}

template <const Atom& Applied>
Value elementwise(Graph& graph, Arguments& arguments) {
  // An atom with a degree keeps 0, and so keeps a matrix sparse.
  if (const Array* matrix = arguments[0].matrix(); Applied.degree > 0 && matrix != nullptr) {
    graph.spend(std::ssize(matrix->values) + std::ssize(matrix->row_starts));
    Array result = *matrix;
    for (double& number : result.values) {
      number = graph.apply(Applied, Form{{}, number}).constant;
    }
    return Value::of_result(graph, std::move(result));
  }
  return each_form(graph, std::move(arguments[0]),
                   [&](Form form) { return graph.apply(Applied, std::move(form)); });
}

Value total(Graph& graph, Value value) {
  std::vector<Entry> sum(1);
  if (const Array* matrix = value.matrix()) {
    graph.spend(std::ssize(matrix->values));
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

Value call_sum(Graph& graph, Arguments& arguments) {
  Value value = std::move(arguments[0]);
  if (arguments.size() == 1) {
    return total(graph, std::move(value));
  }
  const Shape shape = value.shape();
  const std::vector<double> axis = std::move(arguments[1]).numbers(graph, "sum's second argument, the axis,");
  if (axis.size() != 1 || axis[0] != std::floor(axis[0]) || axis[0] < -shape.rank || axis[0] >= shape.rank) {
    graph.refuse(fmt::format("sum's second argument is an axis, and {} has no such axis", describe(shape)));
  }
  if (shape.rank == 1) {
    return total(graph, std::move(value));
  }
  if (axis[0] == 0 || axis[0] == -2) {
    value = transpose(graph, std::move(value));
  }
  const int length = value.shape().columns;
  return matrix_multiply(graph, std::move(value),
                         Value::of_result(graph, {1, length, 1, std::vector<double>(length, 1)}));
}

template <const Atom& Applied>
Value sum_of(Graph& graph, Arguments& arguments) {
  return total(graph, elementwise<Applied>(graph, arguments));
}

Value call_cumsum(Graph& graph, Arguments& arguments) {
  std::vector<Entry> entries = std::move(arguments[0]).entries(graph);
  const int length = static_cast<int>(entries.size());
  for (int i = 1; i < length; ++i) {
    Entry running;
    running.form.terms.reserve(entries[i - 1].form.terms.size() + entries[i].form.terms.size());
    add_scaled(graph, running, entries[i - 1], 1);
    add_scaled(graph, running, entries[i], 1);
    graph.tidy(running.form);
    if (length > kLongestExpandedSum) {
      running.form = graph.shorten(std::move(running.form));
    }
    entries[i] = std::move(running);
  }
  return {{1, length, 1}, std::move(entries)};
}

Value call_diff(Graph& graph, Arguments& arguments) {
  Value value = std::move(arguments[0]);
  if (value.shape().rank == 0) {
    graph.refuse("diff needs a vector, not a number");
  }
  std::vector<double> order{1};
  if (arguments.size() == 2) {
    order = std::move(arguments[1]).numbers(graph, "the order of diff");
  }
  if (order.size() != 1 || order[0] < 0 || order[0] != std::floor(order[0])) {
    graph.refuse("the order of diff must be a whole number, 0 or more");
  }
  for (int pass = 0; pass < order[0] && value.shape().size() > 0; ++pass) {
    const Shape shape = value.shape();
    const auto part = [&](std::optional<double> start, std::optional<double> stop) {
      std::vector<Selection> axes;
      if (shape.rank == 2) {
        axes.push_back(select_slice(graph, shape.rows, {}, {}, {}));
      }
      axes.push_back(select_slice(graph, shape.rank == 2 ? shape.columns : shape.rows, start, stop, {}));
      return pick(graph, value, axes);
    };
    value = tidied(graph, accumulate(graph, part(1, {}), part({}, -1), -1));
  }
  return value;
}

Value call_multiply(Graph& graph, Arguments& arguments) {
  return multiply(graph, std::move(arguments[0]), std::move(arguments[1]));
}

/// The arguments are the items of the list that the user passed.
Value call_hstack(Graph& graph, Arguments& parts) {
  const Shape first = parts.empty() ? Shape{} : parts.front().shape();
  std::vector<Entry> entries;
  int columns = 0;
  for (Value& part : parts) {
    const Shape shape = part.shape();
    if ((first.rank == 2 || shape.rank == 2) && (shape.rank != first.rank || shape.rows != first.rows)) {
      graph.refuse(fmt::format("sizes do not match for hstack: {} and {}", describe(first), describe(shape)));
    }
    columns += shape.columns;
    for (Entry& entry : transpose(graph, std::move(part)).entries(graph)) {
      entries.push_back(std::move(entry));
    }
  }
  const Shape shape =
      first.rank == 2 ? Shape{2, columns, first.rows} : Shape{1, static_cast<int>(entries.size()), 1};
  return transpose(graph, {shape, std::move(entries)});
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

using Extreme = Form (*)(Graph&, std::vector<Form>);

template <Extreme Pick>
Value extreme_entry(Graph& graph, Arguments& arguments) {
  return Value(Pick(graph, all_forms(graph, std::move(arguments[0]))));
}

template <Extreme Pick>
Value extreme_argument(Graph& graph, Arguments& arguments) {
  Shape shape;
  for (const Value& argument : arguments) {
    shape = common_shape(graph, shape, argument.shape());
  }
  std::vector<std::vector<Form>> candidates;
  for (Value& argument : arguments) {
    std::vector<Form> forms = std::move(argument).forms(graph, shape);
    candidates.resize(forms.size());
    for (std::size_t i = 0; i < forms.size(); ++i) {
      candidates[i].push_back(std::move(forms[i]));
    }
  }
  std::vector<Entry> entries;
  entries.reserve(candidates.size());
  for (std::vector<Form>& forms : candidates) {
    entries.push_back({Pick(graph, std::move(forms)), {}});
  }
  return {shape, std::move(entries)};
}

Value call_pos(Graph& graph, Arguments& arguments) {
  arguments.emplace_back(Form{});
  return extreme_argument<largest>(graph, arguments);
}

Value call_neg(Graph& graph, Arguments& arguments) {
  return each_form(graph, std::move(arguments[0]), [&](Form form) {
    graph.require(form, Curvature::kConcave, "neg is convex and decreasing, so it needs a concave argument");
    return largest(graph, {-1 * std::move(form), Form{}});
  });
}

Value call_norm2(Graph& graph, Arguments& arguments) {
  std::vector<Form> forms = all_forms(graph, std::move(arguments[0]));
  if (forms.empty()) {
    return Value(Form{});
  }
  const Atom& atom = forms.size() == 1 ? atoms::kAbs : atoms::kNorm2;
  return Value(graph.apply(atom, std::move(forms)));
}

Value call_norm_inf(Graph& graph, Arguments& arguments) {
  std::vector<Form> candidates;
  for (Form& form : all_forms(graph, std::move(arguments[0]))) {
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
  return Value(std::move(norm));
}

Value call_huber(Graph& graph, Arguments& arguments) {
  if (arguments.size() == 1) {
    arguments.emplace_back(Form{{}, 1});
  }
  const Shape shape = common_shape(graph, arguments[0].shape(), arguments[1].shape());
  const std::vector<double> thresholds =
      Value(shape, std::move(arguments[1]).spread(graph, shape)).numbers(graph, "huber's threshold");
  std::size_t place = 0;
  return each_form(graph, {shape, std::move(arguments[0]).spread(graph, shape)}, [&](Form form) {
    const double threshold = thresholds[place++];
    if (threshold < 0) {
      graph.refuse(fmt::format("huber's threshold must not be negative, but is {}", threshold));
    }
    return threshold == 0 ? Form{} : graph.apply(atoms::kHuber, std::move(form), threshold);
  });
}

Value call_log1p(Graph& graph, Arguments& arguments) {
  return each_form(graph, std::move(arguments[0]), [&](Form form) {
    if (form.terms.empty() && form.constant > -1) {
      return Form{{}, portable::log1p(form.constant)};
    }
    form.constant += 1;
    return graph.apply(atoms::kLog, std::move(form));
  });
}

Value call_quad_form(Graph& graph, Arguments& arguments) {
  return quadratic_form(graph, std::move(arguments[0]), std::move(arguments[1]));
}

constexpr std::array kComposedFunctions{
    Function{"sum", 1, 2, call_sum, {"axis"}},
    Function{"cumsum", 1, 1, call_cumsum},
    Function{"diff", 1, 2, call_diff, {"k", "n"}},
    Function{"multiply", 2, 2, call_multiply},
    Function{"hstack", 1, 1, call_hstack},
    Function{"sum_squares", 1, 1, sum_of<atoms::kSquare>},
    Function{"quad_form", 2, 2, call_quad_form},
    Function{"pos", 1, 1, call_pos},
    Function{"neg", 1, 1, call_neg},
    Function{"norm1", 1, 1, sum_of<atoms::kAbs>},
    Function{"norm2", 1, 1, call_norm2},
    Function{"norm_inf", 1, 1, call_norm_inf},
    Function{"max", 1, 1, extreme_entry<largest>},
    Function{"maximum", 1, kAnyNumber, extreme_argument<largest>},
    Function{"huber", 1, 2, call_huber, {"M", "m"}},
    Function{"log1p", 1, 1, call_log1p},
    Function{"min", 1, 1, extreme_entry<smallest>},
    Function{"minimum", 1, kAnyNumber, extreme_argument<smallest>},
};

const std::vector<Function>& all_functions() {
  static const std::vector<Function> functions = [] {
    std::vector<Function> found(kComposedFunctions.begin(), kComposedFunctions.end());
    const auto offer = [&](const Atom& atom, decltype(Function::call) call) {
      if (atom.elementwise) {
        found.push_back({.name = atom.name, .call = call});
      }
    };
#define SADDLENET_ATOM(NAME) offer(atoms::NAME, elementwise<atoms::NAME>);
#include "agent/model/atoms/atoms.def"
#undef SADDLENET_ATOM
    return found;
  }();
  return functions;
}

}  // namespace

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

const Function* find_function(std::string_view name) {
  const auto found = std::ranges::find(all_functions(), name, &Function::name);
  return found == all_functions().end() ? nullptr : &*found;
}

std::vector<std::string_view> function_names() {
  std::vector<std::string_view> names;
  names.reserve(all_functions().size());
  for (const Function& function : all_functions()) {
    names.push_back(function.name);
  }
  return names;
}

}  // namespace saddlenet::language
