// The functions that work entry by entry.
#include <fmt/core.h>

#include "agent/base/numeric/elementary.hpp"
#include "agent/model/functions/function.hpp"
#include "agent/model/tall.hpp"

namespace saddlenet::language {
namespace {

template <typename Change>
Value each_form(Graph& graph, Value value, const Change& change) {
  const Shape shape = value.shape();
  std::vector<Form> forms = std::move(value).forms(graph);
  for (Form& form : forms) {
    form = change(std::move(form));
  }
  return Value::of_forms(shape, std::move(forms));
}

/// combine(graph, the values' entries at one place), at each place of their common shape.
template <typename Combine>
Value each_place(Graph& graph, std::vector<Value> values, const Combine& combine) {
  Shape shape;
  for (const Value& value : values) {
    shape = common_shape(graph, shape, value.shape());
  }
  std::vector<std::vector<Form>> groups;
  for (Value& value : values) {
    std::vector<Form> forms = std::move(value).forms(graph, shape);
    groups.resize(forms.size());
    for (std::size_t i = 0; i < forms.size(); ++i) {
      groups[i].push_back(std::move(forms[i]));
    }
  }
  std::vector<Form> results;
  results.reserve(groups.size());
  for (std::vector<Form>& group : groups) {
    results.push_back(combine(graph, std::move(group)));
  }
  return Value::of_forms(shape, std::move(results));
}

template <const Atom& Applied>
Value call_atom(Call& call) {
  return each_entry(call.graph, Applied, call.take("x"));
}

Value call_neg(Call& call) {
  return each_form(call.graph, call.take("x"), [&](Form form) {
    call.graph.require(form, Curvature::kConcave,
                       "neg is convex and decreasing, so it needs a concave argument");
    return largest(call.graph, {-1 * std::move(form), Form{}});
  });
}

Form huber(Graph& graph, std::vector<Form> pair) {
  const double threshold = pair[1].constant;
  if (!pair[1].terms.empty()) {
    graph.refuse("huber's threshold must not depend on variables");
  }
  if (threshold < 0) {
    graph.refuse(fmt::format("huber's threshold must not be negative, but is {}", threshold));
  }
  return threshold == 0 ? Form{} : graph.apply(atoms::kHuber, std::move(pair[0]), threshold);
}

Value call_huber(Call& call) {
  Value value = call.take("x");
  Value threshold = call.has("M") ? call.take("M") : Value(constant_form(1));
  if (threshold.shape().rank == 0 && threshold.constant()) {
    const double width = threshold.at(call.graph, 0).form.constant;
    if (auto tall = width > 0 ? tall_atom(call.graph, atoms::kHuber, value, width) : std::nullopt) {
      return *std::move(tall);
    }
  }
  return each_place(call.graph, {std::move(value), std::move(threshold)}, huber);
}

Value call_log1p(Call& call) {
  return each_form(call.graph, call.take("x"), [&](Form form) {
    if (form.terms.empty() && form.constant > -1) {
      return constant_form(portable::log1p(form.constant));
    }
    form.constant += 1;
    return call.graph.apply(atoms::kLog, std::move(form));
  });
}

Form rel_entr(Graph& graph, std::vector<Form> pair) {
  // With a constant 0 the cone would have no interior.
  if (pair[0].terms.empty() && pair[0].constant == 0 && graph.interval(pair[1]).low >= 0) {
    return {};
  }
  return graph.apply(atoms::kRelativeEntropy, std::move(pair));
}

Form kl_div(Graph& graph, std::vector<Form> pair) {
  for (const Curvature curvature : {Curvature::kConvex, Curvature::kConcave}) {
    graph.require(pair[1], curvature, "kl_div needs affine arguments");
  }
  const Form linear = pair[1] - pair[0];
  return graph.nonnegative(rel_entr(graph, std::move(pair)) + linear);
}

template <Form (*Combine)(Graph&, std::vector<Form>)>
Value call_on_pairs(Call& call) {
  return each_place(call.graph, {call.take("x"), call.take("y")}, Combine);
}

}  // namespace

Value each_entry(Graph& graph, const Atom& atom, Value value) {
  if (std::optional<Value> tall = tall_atom(graph, atom, value)) {
    return *std::move(tall);
  }
  // An atom with a degree keeps 0, and so keeps a matrix sparse.
  if (const Array* matrix = value.matrix(); atom.degree > 0 && matrix != nullptr) {
    graph.spend(std::ssize(matrix->values) + std::ssize(matrix->row_starts));
    Array result = *matrix;
    for (double& number : result.values) {
      number = graph.apply(atom, constant_form(number)).constant;
    }
    return Value::of_result(graph, std::move(result));
  }
  return each_form(graph, std::move(value), [&](Form form) { return graph.apply(atom, std::move(form)); });
}

std::span<const Function> entrywise_functions() {
  static const std::vector<Function> functions = [] {
    std::vector<Function> found{
        {"multiply", "x y", [](Call& call) { return multiply(call.graph, call.take("x"), call.take("y")); }},
        {"power", "x p",
         [](Call& call) { return power(call.graph, call.take("x"), call.take("p"), call.dialect); }},
        {"inv_pos", "x",
         [](Call& call) { return power(call.graph, call.take("x"), Value(constant_form(-1))); }},
        {"pos", "x",
         [](Call& call) {
           return each_place(call.graph, {call.take("x"), Value(Form{})}, largest);
         }},
        {"neg", "x", call_neg},
        {"maximum", "*x",
         [](Call& call) { return each_place(call.graph, std::move(call["x"].values), largest); }},
        {"minimum", "*x",
         [](Call& call) { return each_place(call.graph, std::move(call["x"].values), smallest); }},
        {"huber", "x M|m?", call_huber},
        {"log1p", "x", call_log1p},
        {"rel_entr", "x y", call_on_pairs<rel_entr>},
        {"kl_div", "x y", call_on_pairs<kl_div>},
    };
    const auto offer = [&](const Atom& atom, decltype(Function::call) call) {
      if (atom.elementwise) {
        found.push_back({atom.name, "x", call});
      }
    };
#define SADDLENET_ATOM(NAME) offer(atoms::NAME, call_atom<atoms::NAME>);
#include "agent/model/atoms/atoms.def"
#undef SADDLENET_ATOM
    return found;
  }();
  return functions;
}

}  // namespace saddlenet::language
