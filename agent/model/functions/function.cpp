#include "agent/model/functions/function.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "agent/model/faults.hpp"
#include "agent/model/limits.hpp"

namespace saddlenet::language {
namespace {

Parameter read_parameter(std::string_view word) {
  Parameter parameter{.optional = word.ends_with('?')};
  if (word.starts_with('[')) {
    parameter.takes = word.starts_with("[[") ? Parameter::Takes::kListOfLists : Parameter::Takes::kList;
  } else if (word.starts_with('*')) {
    parameter.takes = Parameter::Takes::kAllTheRest;
  }
  word.remove_prefix(word.find_first_not_of("[*"));
  word = word.substr(0, word.find_first_of("]?"));
  parameter.name = word.substr(0, word.find('|'));
  parameter.alias = word.substr(word.find('|') + 1);
  return parameter;
}

const std::vector<KnownFunction>& all_functions() {
  static const std::vector<KnownFunction> functions = [] {
    std::vector<KnownFunction> found;
    for (const std::span<const Function> family :
         {reducing_functions(), entrywise_functions(), shaping_functions(), matrix_functions(),
          cone_functions()}) {
      for (const Function& function : family) {
        found.push_back({function});
        for (std::string_view rest = function.signature; !rest.empty();) {
          const std::string_view word = rest.substr(0, rest.find(' '));
          found.back().parameters.push_back(read_parameter(word));
          rest.remove_prefix(std::min(word.size() + 1, rest.size()));
        }
      }
    }
    return found;
  }();
  return functions;
}

}  // namespace

Argument& Call::operator[](std::string_view parameter) {
  arguments.resize(parameters.size() + 1);
  return arguments[std::ranges::find(parameters, parameter, &Parameter::name) - parameters.begin()];
}

bool Call::has(std::string_view parameter) {
  const Argument& argument = (*this)[parameter];
  return !argument.values.empty() || argument.option.value_or("None") != "None";
}

Value Call::take(std::string_view parameter) {
  Argument& argument = (*this)[parameter];
  if (argument.values.empty()) {
    graph.refuse(fmt::format("the argument {} of {} is made of numbers, not {}", parameter, name,
                             in_quotes(argument.option.value_or(""))));
  }
  return std::move(argument.values.front());
}

double Call::number(std::string_view parameter, double otherwise) {
  if (!has(parameter) &&
      (!(*this)[parameter].option || std::ranges::find(parameters, parameter, &Parameter::name)->optional)) {
    return otherwise;
  }
  Value value = take(parameter);
  if (value.shape().size() != 1 || !value.constant()) {
    graph.refuse(fmt::format("the argument {} of {} must be one constant number", parameter, name));
  }
  return value.at(graph, 0).form.constant;
}

int Call::whole(std::string_view parameter, int otherwise) {
  const double given = number(parameter, otherwise);
  if (given != std::floor(given) || std::abs(given) > limits::kVectorSize) {
    graph.refuse(fmt::format("the argument {} of {} must be a whole number of at most {}, not {}", parameter,
                             name, limits::kVectorSize, given));
  }
  return static_cast<int>(given);
}

std::optional<int> Call::axis(const Shape& shape, std::optional<int> otherwise) {
  if (!has("axis")) {
    return (*this)["axis"].option ? std::nullopt : otherwise;
  }
  const int given = whole("axis");
  if (given < -shape.rank || given >= shape.rank) {
    graph.refuse(fmt::format("the axis of {} is {}, and {} has no such axis", name, given, describe(shape)));
  }
  return given < 0 ? given + shape.rank : given;
}

const KnownFunction* find_function(std::string_view name) {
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
