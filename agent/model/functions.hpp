// The language's functions, each reduced to the atoms of the flat form.
#pragma once

#include <array>
#include <string_view>
#include <vector>

#include "agent/model/value.hpp"

namespace saddlenet::language {

struct Function {
  std::string_view name;
  std::size_t fewest_arguments = 1;
  std::size_t most_arguments = 1;
  Value (*call)(Graph& graph, std::vector<Value>& arguments) = nullptr;
  std::array<std::string_view, 2> keywords{};  ///< What CVXPY and numpy call its second argument.
};

/// Null if there is none of that name.
const Function* find_function(std::string_view name);
std::vector<std::string_view> function_names();

/// x' P x
Value quadratic_form(Graph& graph, Value vector, Value weights);

}  // namespace saddlenet::language
