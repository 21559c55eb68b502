// The language's functions, each reduced to the atoms of the flat form.
#pragma once

#include <string_view>
#include <vector>

#include "agent/model/value.hpp"

namespace saddlenet::language {

struct Function {
  std::string_view name;
  std::size_t fewest_arguments = 1;
  std::size_t most_arguments = 1;
  Value (*call)(Graph& graph, std::vector<Value>& arguments) = nullptr;
};

/// Null if there is none of that name.
const Function* find_function(std::string_view name);
std::vector<std::string_view> function_names();

}  // namespace saddlenet::language
