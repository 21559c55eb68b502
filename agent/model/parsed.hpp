#pragma once

#include <memory>
#include <string>
#include <string_view>

#include "agent/model/syntax.hpp"

namespace saddlenet::language {

struct Parsed {
  std::string text;
  Comparison tree;  ///< It points into `text`. Only `left`, unless it is a constraint.
};

/// Agents of one model have the same texts, so each thread keeps the latest short ones. Throws
/// ExpressionError.
std::shared_ptr<const Parsed> parse_once(std::string_view text, bool is_constraint);

}  // namespace saddlenet::language
