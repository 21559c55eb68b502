// The expression language's grammar: text in, tree out.
#pragma once

#include <cstdint>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

#include "agent/model/source.hpp"

namespace saddlenet::language {

/// Bytes [begin, end) of an expression's text.
struct Span {
  std::size_t begin = 0;
  std::size_t end = 0;
};

/// A fault at a place in the expression at hand.
class ExpressionError : public std::runtime_error {
 public:
  ExpressionError(Span place, const std::string& message) : std::runtime_error(message), place_(place) {}
  [[nodiscard]] Span place() const { return place_; }

 private:
  Span place_;
};

/// Whose meaning a function has where CVXPY's and numpy's differ: that of its prefix, if it has one.
enum class Dialect : std::uint8_t { kPlain, kCvxpy, kNumpy };

struct Syntax {
  enum class Kind : std::uint8_t {
    kNumber,
    kName,
    kText,     ///< An option, such as "fro" or None. `text` is without quotes.
    kCall,     ///< `text` is the function's name.
    kKeyword,  ///< An argument given by the name `text`; its one child is the value.
    kList,
    kSum,  ///< Chains are flat, so that their length costs no depth.
    kProduct,
    kNegate,
    kPower,
    kIndex,    ///< The operand, then one child per axis.
    kSlice,    ///< Start, stop and step.
    kOmitted,  ///< A part of a slice that was left out.
    kTranspose,
  };

  Kind kind = Kind::kOmitted;
  char joined_by = 0;  ///< In a chain, the operator before it.
  Dialect dialect = Dialect::kPlain;
  Span span;
  std::string_view text;  ///< Of a number or a name; it points into the parsed text.
  double number = 0;
  std::vector<Syntax> children;
};

/// Membership of a cone is a call on the left, with nothing on the right. `A >> B` is PSD(A - B).
struct Comparison {
  Syntax left;
  Sense sense = Sense::kAtMost;
  Syntax right;
};

bool is_cone(std::string_view name);

/// Both throw ExpressionError.
Syntax parse_expression(std::string_view text);
Comparison parse_comparison(std::string_view text);

}  // namespace saddlenet::language
