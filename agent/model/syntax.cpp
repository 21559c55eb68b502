#include "agent/model/syntax.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <numbers>

#include "agent/model/faults.hpp"
#include "agent/model/limits.hpp"

namespace saddlenet::language {
namespace {

bool is_digit(char c) { return c >= '0' && c <= '9'; }

bool is_name_byte(char c) {
  return is_digit(c) || c == '_' || (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') ||
         static_cast<unsigned char>(c) >= 0x80;
}

/// Recursive descent with Python's precedence. The cursor always rests on a token or at the end.
class Parser {
 public:
  explicit Parser(std::string_view text) : text_(text) {
    if (text.size() > limits::kExpressionBytes) {
      refuse(fmt::format("the expression is {} characters long; the limit is {}", text.size(),
                         limits::kExpressionBytes));
    }
    if (const std::size_t place = text.find("\u00A0"); place != std::string_view::npos) {
      throw ExpressionError({place, place + 2}, "this is a no-break space; type a plain one");
    }
    advance(0);
  }

  Syntax expression() {
    Syntax tree = sum();
    if (at("<") || at(">") || at("==")) {
      refuse("a comparison belongs in subject_to, not here");
    }
    finish();
    return tree;
  }

  Comparison comparison() {
    Comparison result;
    result.left = sum();
    if (at(">>") || at("<<")) {
      return {.left = matrix_inequality(std::move(result.left))};
    }
    if (cursor_ == text_.size() && result.left.kind == Kind::kCall && is_cone(result.left.text)) {
      return result;
    }
    if (accept("<=")) {
      result.sense = Sense::kAtMost;
    } else if (accept(">=")) {
      result.sense = Sense::kAtLeast;
    } else if (accept("==")) {
      result.sense = Sense::kEqual;
    } else if (at("<") || at(">") || at("=") || at("!=") || cursor_ == text_.size()) {
      refuse("a constraint needs one of <=, >= and ==");
    } else {
      unexpected("<=, >= or ==");
    }
    result.right = sum();
    if (at("<") || at(">") || at("==")) {
      refuse("a constraint holds one comparison; write a chain as two constraints");
    }
    finish();
    return result;
  }

 private:
  using Kind = Syntax::Kind;

  [[noreturn]] void refuse(const std::string& message) const {
    throw ExpressionError({cursor_, cursor_ + 1}, message);
  }

  [[noreturn]] void unexpected(std::string_view wanted) const {
    if (cursor_ == text_.size()) {
      refuse(fmt::format("the expression ends where {} should follow", wanted));
    }
    if (at("for ")) {
      refuse("there are no loops; work on whole vectors, as in sum(c * x) or x[1:] - x[:-1]");
    }
    if (at("%") || (at("/") && cursor_ > 0 && text_[cursor_ - 1] == '/')) {
      refuse("there is no // or %; a plain / serves in an index when the result is whole");
    }
    if (at("^")) {
      refuse("a power is written **, not ^");
    }
    refuse(fmt::format("expected {}, found {}", wanted,
                       in_quotes(word().empty() ? text_.substr(cursor_, 1) : word())));
  }

  void finish() const {
    if (cursor_ < text_.size()) {
      unexpected("an operator");
    }
  }

  [[nodiscard]] bool at(std::string_view token) const { return text_.substr(cursor_).starts_with(token); }
  [[nodiscard]] char peek(std::size_t place) const { return place < text_.size() ? text_[place] : '\0'; }

  [[nodiscard]] std::string_view word() const {
    std::size_t end = cursor_;
    while (is_name_byte(peek(end))) {
      ++end;
    }
    return text_.substr(cursor_, end - cursor_);
  }

  void advance(std::size_t bytes) {
    token_end_ = cursor_ + bytes;
    cursor_ = std::min(text_.find_first_not_of(" \t\r\n", token_end_), text_.size());
  }

  bool accept(std::string_view token) {
    const bool found = at(token);
    if (found) {
      advance(token.size());
    }
    return found;
  }

  void deepen() {
    if (++depth_ > limits::kExpressionDepth) {
      refuse(fmt::format("the expression is nested more than {} deep", limits::kExpressionDepth));
    }
  }

  [[nodiscard]] Syntax around(Kind kind, std::size_t begin, Syntax child) const {
    Syntax parent{.kind = kind, .span = {begin, token_end_}};
    parent.children.push_back(std::move(child));
    return parent;
  }

  Syntax matrix_inequality(Syntax left) {
    const bool rising = at("<<");
    advance(2);
    const std::size_t begin = left.span.begin;
    Syntax difference = around(Kind::kSum, begin, std::move(left));
    difference.children.push_back(sum());
    difference.children.back().joined_by = '-';
    difference.span.end = token_end_;
    finish();
    Syntax cone =
        around(Kind::kCall, begin,
               rising ? around(Kind::kNegate, begin, std::move(difference)) : std::move(difference));
    cone.text = "PSD";
    return cone;
  }

  Syntax chain(Kind kind, std::string_view operators, Syntax (Parser::*operand)()) {
    const std::size_t begin = cursor_;
    const auto continues = [&] { return operators.find(peek(cursor_)) != std::string_view::npos; };
    Syntax first = (this->*operand)();
    if (!continues()) {
      return first;
    }
    Syntax tree = around(kind, begin, std::move(first));
    while (continues()) {
      const char sign = peek(cursor_);
      advance(1);
      tree.children.push_back((this->*operand)());
      tree.children.back().joined_by = sign;
    }
    tree.span.end = token_end_;
    return tree;
  }

  Syntax sum() { return chain(Kind::kSum, "+-", &Parser::product); }
  Syntax product() { return chain(Kind::kProduct, "*/@", &Parser::signed_power); }

  Syntax signed_power() {
    const int outer_depth = depth_;
    deepen();
    const std::size_t begin = cursor_;
    Syntax tree;
    if (accept("-")) {
      tree = around(Kind::kNegate, begin, signed_power());
    } else if (accept("+")) {
      tree = signed_power();
    } else {
      tree = postfix();
      if (accept("**")) {
        tree = around(Kind::kPower, begin, std::move(tree));
        tree.children.push_back(signed_power());
        tree.span.end = token_end_;
      }
    }
    depth_ = outer_depth;
    return tree;
  }

  Syntax postfix() {
    const std::size_t begin = cursor_;
    Syntax tree = primary();
    while (at("[") || at(".")) {
      deepen();
      if (accept("[")) {
        tree = around(Kind::kIndex, begin, std::move(tree));
        items(tree, "]", &Parser::subscript);
        continue;
      }
      advance(1);
      if (word() != "T") {
        refuse("only .T may follow a dot; write sum(x) or cp.sum(x) for x.sum(), and len(x) for its size");
      }
      advance(1);
      tree = around(Kind::kTranspose, begin, std::move(tree));
    }
    return tree;
  }

  Syntax subscript() {
    const std::size_t begin = cursor_;
    const auto part = [&] { return at(":") || at("]") || at(",") ? Syntax{} : sum(); };
    Syntax start = at(":") ? Syntax{} : sum();
    if (!accept(":")) {
      return start;
    }
    Syntax slice = around(Kind::kSlice, begin, std::move(start));
    slice.children.push_back(part());
    slice.children.push_back(accept(":") ? part() : Syntax{});
    slice.span.end = token_end_;
    return slice;
  }

  Syntax argument() {
    Syntax tree = sum();
    if (tree.kind != Kind::kName || at("==") || !accept("=")) {
      return tree;
    }
    Syntax value = sum();
    if (value.kind == Kind::kName && (value.text == "True" || value.text == "False")) {
      value.kind = Kind::kNumber;
      value.number = value.text == "True" ? 1 : 0;
    }
    Syntax named = around(Kind::kKeyword, tree.span.begin, std::move(value));
    named.text = tree.text;
    return named;
  }

  /// After a function's first argument, None is an option; and so is a bare inf, for a norm.
  static void find_options(Syntax& call) {
    for (std::size_t place = 1; place < call.children.size(); ++place) {
      Syntax& given = call.children[place];
      Syntax& value = given.kind == Kind::kKeyword ? given.children.front() : given;
      if (value.kind == Kind::kName &&
          (value.text == "None" || (value.text == "inf" && call.text.ends_with("norm")))) {
        value.kind = Kind::kText;
      }
    }
  }

  /// Passes over `cp.`, `np.` or `np.linalg.`. A variable may still have such a name, and be transposed.
  Dialect prefix() {
    const std::string_view module = word();
    const bool cvxpy = module == "cp" || module == "cvxpy";
    const std::size_t end = cursor_ + module.size();
    if (!(cvxpy || module == "np" || module == "numpy") || peek(end) != '.' || !is_name_byte(peek(end + 1)) ||
        (peek(end + 1) == 'T' && !is_name_byte(peek(end + 2)))) {
      return Dialect::kPlain;
    }
    advance(module.size() + 1);
    accept("linalg.");
    return cvxpy ? Dialect::kCvxpy : Dialect::kNumpy;
  }

  void name_or_call(Syntax& tree) {
    tree.kind = Kind::kName;
    tree.dialect = prefix();
    tree.text = word();
    advance(tree.text.size());
    tree.span.end = token_end_;
    if (accept("(")) {
      tree.kind = Kind::kCall;
      items(tree, ")", &Parser::argument);
      find_options(tree);
    } else if (tree.dialect != Dialect::kPlain && tree.text == "inf") {
      tree.kind = Kind::kText;
    } else if (tree.dialect != Dialect::kPlain) {
      if (tree.text != "pi" && tree.text != "e") {
        throw ExpressionError(tree.span, "a prefix goes before a function, or before pi, e or inf");
      }
      tree.kind = Kind::kNumber;
      tree.number = tree.text == "pi" ? std::numbers::pi : std::numbers::e;
    }
  }

  void quoted(Syntax& tree) {
    const std::size_t end = text_.find(peek(cursor_), cursor_ + 1);
    if (end == std::string_view::npos) {
      refuse("this quote is never closed");
    }
    tree.kind = Kind::kText;
    tree.text = text_.substr(cursor_ + 1, end - cursor_ - 1);
    advance(end + 1 - cursor_);
    tree.span.end = token_end_;
  }

  /// Reads items up to the closing bracket, and returns whether there was a comma.
  bool items(Syntax& parent, std::string_view closing, Syntax (Parser::*item)()) {
    bool comma = false;
    while (!accept(closing)) {
      parent.children.push_back((this->*item)());
      if (accept(",")) {
        comma = true;
      } else if (!at(closing)) {
        unexpected(fmt::format("\"{}\"", closing));
      }
    }
    parent.span.end = token_end_;
    return comma;
  }

  Syntax primary() {
    Syntax tree{.kind = Kind::kList, .span = {cursor_, cursor_}};
    if (accept("[")) {
      items(tree, "]", &Parser::sum);
    } else if (accept("(")) {
      if (!items(tree, ")", &Parser::sum) && tree.children.size() == 1) {
        Syntax inner = std::move(tree.children.front());
        inner.span = tree.span;
        return inner;
      }
    } else if (is_digit(peek(cursor_)) || (at(".") && is_digit(peek(cursor_ + 1)))) {
      number(tree);
    } else if (!word().empty()) {
      name_or_call(tree);
    } else if (at("'") || at("\"")) {
      quoted(tree);
    } else {
      unexpected("a number, a name or a bracket");
    }
    return tree;
  }

  void number(Syntax& tree) {
    std::string digits;
    std::size_t end = cursor_;
    for (;; ++end) {
      const char c = peek(end);
      const bool exponent_sign = (c == '+' || c == '-') && (digits.back() == 'e' || digits.back() == 'E');
      if (!is_name_byte(c) && c != '.' && !exponent_sign) {
        break;
      }
      if (c != '_' || !is_digit(digits.back()) || !is_digit(peek(end + 1))) {
        digits += c;
      }
    }
    tree.kind = Kind::kNumber;
    tree.text = text_.substr(cursor_, end - cursor_);
    tree.span.end = end;
    const auto [stop, error] = std::from_chars(digits.data(), digits.data() + digits.size(), tree.number);
    if (stop != digits.data() + digits.size()) {
      throw ExpressionError(tree.span, in_quotes(tree.text) + " is not a number; a product needs a *");
    }
    if (error != std::errc{}) {
      throw ExpressionError(tree.span, in_quotes(tree.text) + " is out of the range of numbers");
    }
    advance(tree.text.size());
  }

  std::string_view text_;
  std::size_t cursor_ = 0;
  std::size_t token_end_ = 0;
  int depth_ = 0;
};

}  // namespace

bool is_cone(std::string_view name) {
  return name == "SOC" || name == "ExpCone" || name == "PowCone3D" || name == "PSD";
}

Syntax parse_expression(std::string_view text) { return Parser(text).expression(); }

Comparison parse_comparison(std::string_view text) { return Parser(text).comparison(); }

}  // namespace saddlenet::language
