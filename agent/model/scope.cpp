// What names mean, and what to say of those that mean nothing.
#include <fmt/core.h>

#include <algorithm>

#include "agent/model/faults.hpp"
#include "agent/model/functions/function.hpp"
#include "agent/model/interpreter.hpp"

namespace saddlenet::language {
namespace {

constexpr std::size_t kMostUnknownNames = 5;

std::string unknown_function(std::string_view name) {
  std::string hint = did_you_mean(name, function_names());
  if (name == "dot" || name == "matmul") {
    hint = "; write a @ b";
  } else if (name == "Minimize" || name == "Maximize") {
    hint =
        R"(; write only what is inside, and to maximise put "sense": "maximize" at the top of the problem)";
  } else if (name == "ln") {
    hint = "; did you mean \"log\"?";
  } else if (hint.empty()) {
    for (const std::string_view known : function_names()) {
      hint += fmt::format("{}{}", hint.empty() ? "; the functions are " : ", ", known);
    }
  }
  return "unknown function " + in_quotes(name) + hint;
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
  for (const auto& [name, value] : defined) {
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
                            : scope.variables.contains(use.text) || scope.defined.contains(use.text) ||
                                  scope.find_data(use.text) != nullptr;
    if (known || reported.size() == kMostUnknownNames ||
        std::find(reported.begin(), reported.end(), use.text) != reported.end()) {
      return;
    }
    reported.push_back(use.text);
    const Span place{use.span.begin, call && use.dialect == Dialect::kPlain ? use.span.begin + use.text.size()
                                                                            : use.span.end};
    if (call) {
      errors.emplace_back(place, unknown_function(use.text));
    } else {
      errors.emplace_back(place, unknown_name(use.text, scope));
    }
  });
  return errors;
}

}  // namespace saddlenet::language
