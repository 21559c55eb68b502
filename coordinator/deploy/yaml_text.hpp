#pragma once

#include <string>
#include <string_view>

#include "agent/shared/result/json_writer.hpp"

namespace saddlenet {

/// A JSON string is a YAML string too. Unquoted, `0010` would be the number 8.
inline std::string yaml_text(std::string_view text) { return JsonWriter().value(text).take(); }

/// For a value in which Compose or Kubernetes substitutes for `$`, and turns `$$` into one.
inline std::string yaml_literal(std::string_view text) {
  std::string doubled;
  for (const char letter : text) {
    doubled.append(letter == '$' ? 2 : 1, letter);
  }
  return yaml_text(doubled);
}

}  // namespace saddlenet
