#include "agent/model/interpreter.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "agent/model/faults.hpp"
#include "agent/model/functions.hpp"

namespace saddlenet::language {
namespace {

constexpr std::size_t kMostUnknownNames = 5;

std::string unknown_function(std::string_view name) {
  std::string hint = did_you_mean(name, function_names());
  if (name == "norm") {
    hint = "; write norm1, norm2 or norm_inf";
  } else if (name == "dot" || name == "matmul") {
    hint = "; write a @ b";
  } else if (name == "power" || name == "pow") {
    hint = "; write a ** b";
  } else if (name == "Minimize" || name == "Maximize") {
    hint = "; write only what is inside, negated if it is to be maximised";
  } else if (name == "inv_pos") {
    hint = "; write x ** -1";
  } else if (name == "ln") {
    hint = "; did you mean \"log\"?";
  } else if (hint.empty()) {
    for (const std::string_view known : function_names()) {
      hint += fmt::format("{}{}", hint.empty() ? "; the functions are " : ", ", known);
    }
  }
  return "unknown function " + in_quotes(name) + hint;
}

bool is_whole_literal(const Syntax& tree) {
  return tree.kind == Syntax::Kind::kNumber && tree.text.find_first_of(".eE") == std::string_view::npos;
}

std::string unknown_name(std::string_view name, const Scope& scope) {
  std::string hint = hint_among(name, scope.names());
  if (name == "inf" || name == "Inf" || name == "Infinity") {
    hint = "; every number is finite, so for no bound leave it out";
  } else if (find_function(name) != nullptr && did_you_mean(name, scope.names()).empty()) {
    hint += fmt::format("; the function is written {}(...)", name);
  }
  return "unknown name " + in_quotes(name) + hint;
}

void check_keywords(const Syntax& call, const Function& function) {
  for (std::size_t i = 0; i < call.children.size(); ++i) {
    const Syntax& argument = call.children[i];
    const auto& [first, second] = function.keywords;
    if (argument.kind == Syntax::Kind::kKeyword &&
        (i != 1 || (argument.text != first && argument.text != second))) {
      throw ExpressionError(
          argument.span,
          first.empty() ? fmt::format("{} takes no named arguments", call.text)
                        : fmt::format("{} takes only its second argument by name, as {}=", call.text, first));
    }
  }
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

 private:
  using Kind = Syntax::Kind;

  [[nodiscard]] Value named(std::string_view name) const {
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
    const Function& function = *find_function(tree.text);
    check_keywords(tree, function);
    const std::size_t count = tree.children.size();
    if (count < function.fewest_arguments || count > function.most_arguments) {
      std::string hint;
      if (count > 1 && (tree.text == "max" || tree.text == "min")) {
        hint = fmt::format("; {}imum(a, b) compares several", tree.text);
      } else if (tree.text == "hstack") {
        hint = "; pass a list, as in hstack([a, b])";
      }
      const bool few = count < function.fewest_arguments;
      const std::size_t wanted = few ? function.fewest_arguments : function.most_arguments;
      const std::string_view bound = few ? "at least " : "at most ";
      throw ExpressionError(
          tree.span, fmt::format("{} takes {}{} argument{}, not {}{}", tree.text,
                                 function.fewest_arguments == function.most_arguments ? "" : bound, wanted,
                                 wanted == 1 ? "" : "s", count, hint));
    }
    const bool joins = tree.text == "hstack";
    const bool listed = joins && tree.children.front().kind == Kind::kList;
    std::vector<Value> arguments = operands(listed ? tree.children.front() : tree);
    graph_.look_at(tree.span);
    if (joins && !listed && arguments.front().shape().rank == 2) {
      // numpy reads a matrix as the list of its rows.
      std::vector<Entry> entries = std::move(arguments.front()).entries(graph_);
      const Shape flat{1, static_cast<int>(entries.size()), 1};
      return {flat, std::move(entries)};
    }
    return function.call(graph_, arguments);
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
        vector.kind != Kind::kName || !scope_.variables.contains(vector.text) ||
        items[place + 2].kind != Kind::kName || items[place + 2].text != vector.text) {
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

const Array* Scope::find_data(std::string_view name) const {
  for (const Data* data : {own, common}) {
    if (data != nullptr) {
      if (const auto found = data->find(name); found != data->end()) {
        return &found->second;
      }
    }
  }
  return nullptr;
}

std::vector<std::string_view> Scope::names() const {
  std::vector<std::string_view> all;
  for (const auto& [name, variable] : variables) {
    all.push_back(name);
  }
  for (const Data* data : {own, common}) {
    if (data != nullptr) {
      for (const auto& [name, array] : *data) {
        all.emplace_back(name);
      }
    }
  }
  if (shared != nullptr) {
    for (const VariableSource& declared : *shared) {
      if (!variables.contains(declared.name)) {
        all.emplace_back(declared.name);
      }
    }
  }
  return all;
}

std::vector<ExpressionError> unknown_names(const Syntax& tree, const Scope& scope) {
  std::vector<ExpressionError> errors;
  std::vector<std::string_view> reported;
  for_each_name(tree, [&](const Syntax& use) {
    const bool call = use.kind == Syntax::Kind::kCall;
    const bool known = call ? find_function(use.text) != nullptr
                            : scope.variables.contains(use.text) || scope.find_data(use.text) != nullptr;
    if (known || reported.size() == kMostUnknownNames ||
        std::find(reported.begin(), reported.end(), use.text) != reported.end()) {
      return;
    }
    reported.push_back(use.text);
    const Span place{use.span.begin, call ? use.span.begin + use.text.size() : use.span.end};
    if (call) {
      errors.emplace_back(place, unknown_function(use.text));
    } else {
      errors.emplace_back(place, unknown_name(use.text, scope));
    }
  });
  return errors;
}

Value interpret(const Syntax& tree, const Scope& scope, Graph& graph) {
  Value result = Interpreter(scope, graph).value(tree);
  graph.look_at(tree.span);
  return result;
}

}  // namespace saddlenet::language
