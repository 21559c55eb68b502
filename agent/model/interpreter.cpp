#include "agent/model/interpreter.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "agent/model/faults.hpp"
#include "agent/model/functions/function.hpp"

namespace saddlenet::language {
namespace {

bool is_whole_literal(const Syntax& tree) {
  return tree.kind == Syntax::Kind::kNumber && tree.text.find_first_of(".eE") == std::string_view::npos;
}

/// The place of the parameter that each argument is for. Throws unless they fit.
std::vector<std::size_t> match_parameters(const Syntax& call, std::span<const Parameter> parameters) {
  const auto refuse = [&](Span place, const std::string& cause) {
    std::string usage;
    for (const Parameter& parameter : parameters) {
      const std::array<std::string, 4> forms{std::string(parameter.name), "a, b, ...", "[a, b, ...]",
                                             "[[a, b], [c, d]]"};
      usage +=
          fmt::format("{}{}{}", usage.empty() ? "" : ", ",
                      forms.at(static_cast<std::size_t>(parameter.takes)), parameter.optional ? "=..." : "");
    }
    throw ExpressionError(place,
                          fmt::format("{} {}; it is written {}({})", call.text, cause, call.text, usage));
  };
  const bool endless = parameters.front().takes == Parameter::Takes::kAllTheRest;
  std::vector<std::size_t> places;
  for (const Syntax& argument : call.children) {
    std::size_t place = endless ? 0 : places.size();
    if (argument.kind == Syntax::Kind::kKeyword) {
      const auto is_named = [&](const Parameter& known) {
        return known.name == argument.text || known.alias == argument.text;
      };
      place = std::ranges::find_if(parameters, is_named) - parameters.begin();
      if (place == parameters.size() || endless) {
        refuse(argument.span, "has no argument named " + in_quotes(argument.text));
      }
    } else if (place >= parameters.size()) {
      refuse(argument.span, "has too many arguments");
    }
    if (!endless && std::ranges::find(places, place) != places.end()) {
      refuse(argument.span, fmt::format("has its argument {} twice", parameters[place].name));
    }
    places.push_back(place);
  }
  for (std::size_t place = 0; place < parameters.size(); ++place) {
    if (!parameters[place].optional && std::ranges::find(places, place) == places.end()) {
      refuse(call.span, "has too few arguments");
    }
  }
  return places;
}

const Syntax& without_transposes(const Syntax& tree) {
  return tree.kind == Syntax::Kind::kTranspose ? without_transposes(tree.children.front()) : tree;
}

class Interpreter {
 public:
  Interpreter(const Scope& scope, Graph& graph) : scope_(scope), graph_(graph) {}

  Value value(const Syntax& tree) {
    switch (tree.kind) {
      case Kind::kNumber:
        return Value(Form{{}, tree.number});
      case Kind::kName:
        return named(tree.text);
      case Kind::kText:
        throw ExpressionError(tree.span, tree.text == "inf"
                                             ? "every number is finite, so for no bound leave it out"
                                             : "text stands only for an option, as in norm(x, 'fro')");
      case Kind::kCall:
        return call(tree);
      case Kind::kKeyword:
        return value(tree.children.front());
      case Kind::kList:
        return stack(graph_, operands(tree));
      case Kind::kSum:
      case Kind::kProduct:
        return chain(tree);
      case Kind::kNegate:
        return scale(graph_, std::move(operands(tree).front()), -1);
      case Kind::kPower: {
        std::vector<Value> both = operands(tree);
        return power(graph_, std::move(both[0]), std::move(both[1]));
      }
      case Kind::kIndex:
        return indexed(tree);
      case Kind::kTranspose:
        return transpose(graph_, std::move(operands(tree).front()));
      case Kind::kSlice:
      case Kind::kOmitted:
        break;
    }
    throw ExpressionError(tree.span, "a slice belongs in square brackets");
  }

  Call bind(const Syntax& tree, const KnownFunction& function) {
    const std::vector<std::size_t> places = match_parameters(tree, function.parameters);
    Call bound{graph_, function.name, tree.dialect, function.parameters,
               std::vector<Argument>(function.parameters.size() + 1)};
    for (std::size_t k = 0; k < places.size(); ++k) {
      Argument& argument = bound.arguments[places[k]];
      argument.named = tree.children[k].kind == Kind::kKeyword;
      pass(argument.named ? tree.children[k].children.front() : tree.children[k],
           function.parameters[places[k]].takes, argument);
    }
    graph_.look_at(tree.span);
    return bound;
  }

 private:
  using Kind = Syntax::Kind;

  void pass(const Syntax& given, Parameter::Takes takes, Argument& argument) {
    using Takes = Parameter::Takes;
    if (takes == Takes::kOne && given.kind == Kind::kText) {
      argument.option = given.text;
    } else if (takes == Takes::kListOfLists) {
      if (given.kind != Kind::kList ||
          std::ranges::count(given.children, Kind::kList, &Syntax::kind) != std::ssize(given.children)) {
        throw ExpressionError(given.span, "this must be written as a list of lists");
      }
      for (const Syntax& row : given.children) {
        argument.list_lengths.push_back(row.children.size());
        pass(row, Takes::kList, argument);
      }
    } else if (takes == Takes::kList && given.kind == Kind::kList) {
      std::ranges::move(operands(given), std::back_inserter(argument.values));
    } else if (Value whole = value(given); takes == Takes::kList && whole.shape().rank > 0) {
      // numpy reads an array as the list of its rows.
      const Shape shape = whole.shape();
      graph_.look_at(given.span);
      for (int row = 0; row < shape.rows; ++row) {
        argument.values.push_back(pick(
            graph_, whole,
            {{{row}, false},
             shape.rank == 2 ? select_slice(graph_, shape.columns, {}, {}, {}) : Selection{{0}, false}}));
      }
    } else {
      argument.values.push_back(std::move(whole));
    }
  }

  [[nodiscard]] Value named(std::string_view name) const {
    if (const auto defined = scope_.defined.find(name); defined != scope_.defined.end()) {
      return defined->second.borrowed();
    }
    const auto variable = scope_.variables.find(name);
    return variable != scope_.variables.end() ? Value::of_variable(variable->second)
                                              : Value::of_data(*scope_.find_data(name));
  }

  /// The children's values. Afterwards the graph looks at the parent.
  std::vector<Value> operands(const Syntax& tree) {
    std::vector<Value> values;
    values.reserve(tree.children.size());
    for (const Syntax& child : tree.children) {
      values.push_back(value(child));
    }
    graph_.look_at(tree.span);
    return values;
  }

  Value call(const Syntax& tree) {
    const KnownFunction& function = *find_function(tree.text);
    if (function.call == nullptr) {
      throw ExpressionError(
          tree.span, fmt::format("{} is a whole constraint, and stands alone in subject_to", tree.text));
    }
    Call bound = bind(tree, function);
    return function.call(bound);
  }

  /// Python joins and repeats lists where numpy would add and scale, so neither reading is safe.
  static void refuse_list_arithmetic(const Syntax& left, const Syntax& right) {
    const bool left_list = left.kind == Kind::kList;
    const bool right_list = right.kind == Kind::kList;
    if ((right.joined_by == '+' && left_list && right_list) ||
        (right.joined_by == '*' &&
         ((left_list && is_whole_literal(right)) || (right_list && is_whole_literal(left))))) {
      throw ExpressionError(
          {left.span.begin, right.span.end},
          "ambiguous: Python would join or repeat this list, numpy would add or scale it; write "
          "hstack([a, b]) to join, hstack(a) + b to add, or multiply(a, b) to scale");
    }
  }

  /// The value of a chain's item. Like CVXPY, it takes the three items of `x @ P @ x` as one quadratic form,
  /// and then moves `place` to the last.
  Value item_or_quadratic_form(const std::vector<Syntax>& items, std::size_t& place) {
    const bool negated = items[place].kind == Kind::kNegate;
    const Syntax& vector = without_transposes(negated ? items[place].children.front() : items[place]);
    if (place + 2 >= items.size() || items[place + 1].joined_by != '@' || items[place + 2].joined_by != '@' ||
        vector.kind != Kind::kName || items[place + 2].kind != Kind::kName ||
        items[place + 2].text != vector.text || named(vector.text).constant()) {
      return value(items[place]);
    }
    Value weights = value(items[place + 1]);
    if (weights.shape().rank != 2) {
      return value(items[place]);
    }
    graph_.look_at({items[place].span.begin, items[place + 2].span.end});
    place += 2;
    return scale(graph_, quadratic_form(graph_, named(vector.text), std::move(weights)), negated ? -1 : 1);
  }

  Value chain(const Syntax& tree) {
    refuse_list_arithmetic(tree.children[0], tree.children[1]);
    std::size_t i = 0;
    Value result = item_or_quadratic_form(tree.children, i);
    while (++i < tree.children.size()) {
      const Syntax& child = tree.children[i];
      const bool scaled = child.joined_by == '*' && result.shape().rank == 0;
      Value next = scaled ? item_or_quadratic_form(tree.children, i) : value(child);
      graph_.look_at({tree.children.front().span.begin, tree.children[i].span.end});
      if (child.joined_by == '*') {
        result = multiply(graph_, std::move(result), std::move(next));
      } else if (child.joined_by == '/') {
        result = divide(graph_, std::move(result), std::move(next));
      } else if (child.joined_by == '@') {
        result = matrix_multiply(graph_, std::move(result), std::move(next));
      } else {
        result = accumulate(graph_, std::move(result), std::move(next), child.joined_by == '+' ? 1 : -1);
      }
    }
    return tree.kind == Kind::kSum ? tidied(graph_, std::move(result)) : std::move(result);
  }

  std::optional<double> slice_part(const Syntax& tree) {
    if (tree.kind == Kind::kOmitted) {
      return std::nullopt;
    }
    Value part = value(tree);
    graph_.look_at(tree.span);
    if (part.shape().rank != 0) {
      graph_.refuse("a slice is bounded by numbers, not by " + describe(part.shape()));
    }
    return std::move(part).numbers(graph_, "an index").front();
  }

  Value indexed(const Syntax& tree) {
    const Value operand = value(tree.children.front());
    const Shape& shape = operand.shape();
    const int given = static_cast<int>(tree.children.size()) - 1;
    if (given == 0 || given > shape.rank) {
      throw ExpressionError(tree.span, fmt::format("{} cannot take {} {}", describe(shape), given,
                                                   given == 1 ? "index" : "indices"));
    }
    std::vector<Selection> axes;
    int lists = 0;
    const auto takes_all = [](const Syntax& index) {
      return index.kind == Kind::kSlice &&
             std::all_of(index.children.begin(), index.children.end(),
                         [](const Syntax& part) { return part.kind == Kind::kOmitted; });
    };
    const bool whole_rows = shape.rank == 2 && (given == 1 || takes_all(tree.children.back()));
    for (int axis = 0; axis < (whole_rows ? 1 : given); ++axis) {
      const Syntax& index = tree.children[axis + 1];
      const int length = axis == 0 ? shape.rows : shape.columns;
      if (index.kind == Kind::kSlice) {
        const auto start = slice_part(index.children[0]);
        const auto stop = slice_part(index.children[1]);
        const auto step = slice_part(index.children[2]);
        graph_.look_at(index.span);
        axes.push_back(select_slice(graph_, length, start, stop, step));
      } else {
        Value places = value(index);
        graph_.look_at(index.span);
        axes.push_back(select_places(graph_, length, std::move(places)));
        lists += axes.back().keeps_axis ? 1 : 0;
      }
    }
    graph_.look_at(tree.span);
    if (lists == 2) {
      graph_.refuse("only one index may be a list; for a block write A[rows][:, columns]");
    }
    if (whole_rows && !axes.front().keeps_axis && operand.matrix() != nullptr) {
      return Value::of_row(graph_, *operand.matrix(), axes.front().places.front());
    }
    if (whole_rows) {
      axes.push_back(select_slice(graph_, shape.columns, {}, {}, {}));
    }
    return pick(graph_, operand, axes);
  }

  const Scope& scope_;
  Graph& graph_;
};

}  // namespace

Value interpret(const Syntax& tree, const Scope& scope, Graph& graph) {
  Value result = Interpreter(scope, graph).value(tree);
  graph.look_at(tree.span);
  return result;
}

std::vector<ConeConstraint> interpret_cones(const Syntax& tree, const Scope& scope, Graph& graph) {
  const KnownFunction& function = *find_function(tree.text);
  Call bound = Interpreter(scope, graph).bind(tree, function);
  return function.constrain(bound);
}

}  // namespace saddlenet::language
