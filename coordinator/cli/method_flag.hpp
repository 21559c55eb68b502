#pragma once

#include <string>
#include <string_view>

#include "agent/method/table.hpp"
#include "agent/model/input_error.hpp"

namespace saddlenet {

/// "auto, splitting, ... CONJUNCTION last".
inline std::string method_list(const std::string& conjunction) {
  const std::vector<std::string_view> names = method_choices();
  std::string list;
  for (const std::string_view name : names) {
    list += (list.empty() ? "" : name == names.back() ? " " + conjunction + " " : ", ") + std::string(name);
  }
  return list;
}

/// Null for `auto`. Throws InputError.
inline const MethodSpec* method_flag(const std::string& text) {
  const MethodSpec* method = find_method(text);
  if (method == nullptr && text != "auto") {
    throw InputError("the methods are " + method_list("and"));
  }
  return method;
}

}  // namespace saddlenet
