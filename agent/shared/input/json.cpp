#include "agent/shared/input/json.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cctype>
#include <iterator>
#include <nlohmann/json.hpp>

#include "agent/model/limits.hpp"
#include "agent/shared/input/text_file.hpp"

namespace saddlenet {
namespace {

/// Lets the builder see how far the library's parser has read.
struct WatchedIterator {
  using iterator_category = std::input_iterator_tag;
  using value_type = char;
  using difference_type = std::ptrdiff_t;
  using pointer = const char*;
  using reference = const char&;

  const char* place;
  const char** furthest;

  reference operator*() const { return *place; }
  WatchedIterator& operator++() {
    *furthest = ++place;
    return *this;
  }
  bool operator==(const WatchedIterator& other) const { return place == other.place; }
};

/// Says what the usual slips are, where the library would only say what it expected.
std::string diagnose_syntax(std::string_view text, std::size_t place, std::string_view library_message) {
  const auto wordlike = [](unsigned char c) { return std::isalpha(c) != 0; };
  std::size_t start = place;
  while (start > 0 && wordlike(text[start - 1])) {
    --start;
  }
  const std::string_view rest = text.substr(start);
  const auto says = [&](std::string_view part) {
    return library_message.find(part) != std::string_view::npos;
  };
  if (says("unexpected end of input")) {
    return trimmed(text).empty() ? "the file is empty" : "the file ends too soon: a bracket is not closed";
  }
  if (says("number overflow")) {
    return "this number is too large";
  }
  if (says("invalid string")) {
    if (says("backslash") || says("\\u' must")) {
      return R"(a backslash in text is written \\; in a path, use /)";
    }
    return says("closing quote") || says("U+000A") ? "this text has no closing quote"
                                                   : "this text holds a tab or a character that JSON forbids";
  }
  if (says("expected end of input")) {
    return "there is more text after the last closing bracket";
  }
  for (const std::string_view word : {"NaN", "nan", "Inf", "inf"}) {
    if (rest.starts_with(word) && !says("object key")) {
      return "NaN and Infinity are not allowed: every number is finite (for no bound, leave it out)";
    }
  }
  if (rest.starts_with("True") || rest.starts_with("False") || rest.starts_with("None")) {
    return "JSON spells these true, false and null";
  }
  if (rest.starts_with('#')) {
    return "a comment starts with //";
  }
  if (rest.starts_with('\'') || rest.starts_with("\u201C") || rest.starts_with("\u201D") ||
      says("object key")) {
    return "keys and text stand in plain double quotes, and a number's decimal mark is a point";
  }
  if (says("object separator")) {
    return "a colon is missing after the key";
  }
  if (!says("invalid") && (says("expected ']'") || says("expected '}'"))) {
    return "a comma is missing before this, or a bracket does not match";
  }
  return "this is not valid JSON";
}

class TreeBuilder {
 public:
  TreeBuilder(std::string_view text, const std::string& path)
      : text_(text), path_(path), furthest_(text.data()), counted_(text.data()) {}

  JsonValue build() {
    nlohmann::json::sax_parse(
        WatchedIterator{text_.data(), &furthest_}, WatchedIterator{text_.data() + text_.size(), &furthest_},
        this, nlohmann::json::input_format_t::json, /*strict=*/true, /*ignore_comments=*/true);
    return std::move(root_);
  }

  bool null() {
    add(Kind::kNull);
    return true;
  }
  bool boolean(bool value) {
    add(Kind::kBoolean).number = value ? 1 : 0;
    return true;
  }
  bool number_integer(std::int64_t value) { return add_number(static_cast<double>(value)); }
  bool number_unsigned(std::uint64_t value) { return add_number(static_cast<double>(value)); }
  bool number_float(double value, const std::string& /*text*/) { return add_number(value); }
  bool string(std::string& value) {
    add(Kind::kText).text = composed(value);
    return true;
  }
  static bool binary(nlohmann::json::binary_t& /*value*/) { return false; }
  bool start_object(std::size_t /*size*/) { return open(Kind::kObject); }
  bool start_array(std::size_t /*size*/) { return open(Kind::kList); }
  bool key(std::string& name) {
    append(*open_.back()).key = composed(name);
    return true;
  }
  bool end_array() {
    item_end_ = furthest_ - text_.data();
    open_.pop_back();
    return true;
  }
  bool end_object() {
    refuse_duplicates(*open_.back());
    return end_array();
  }

  [[noreturn]] bool parse_error(std::size_t position, const std::string& /*token*/,
                                const nlohmann::json::exception& error) {
    const std::size_t last = text_.find_last_not_of(" \t\n");
    const std::size_t place = std::min(position > 0 ? position - 1 : 0, last == std::string::npos ? 0 : last);
    const std::string_view said = error.what();
    if (!open_.empty() && (said.find("unexpected '}'; expected string") != std::string::npos ||
                           (said.find("unexpected ']'; expected '['") != std::string::npos &&
                            open_.back()->kind == Kind::kList))) {
      refuse_at(text_.find(',', item_end_ - 1),
                "a trailing comma: remove this comma before the closing bracket");
    }
    refuse_at(place, diagnose_syntax(text_, place, said));
  }

 private:
  using Kind = JsonValue::Kind;

  [[noreturn]] void refuse_at(std::size_t place, const std::string& cause) const {
    const std::size_t start = place == 0 ? 0 : text_.rfind('\n', place - 1) + 1;
    const std::string_view line = text_.substr(start, text_.find('\n', start) - start);
    refuse_line(path_, 1 + static_cast<int>(std::count(text_.begin(), text_.begin() + start, '\n')),
                cause + (trimmed(line).empty() ? "" : underline(line, place - start, place - start + 1)));
  }

  /// The last character read is left out, since a number ends only by reading past it.
  int line() {
    for (; counted_ + 1 < furthest_; ++counted_) {
      line_ += *counted_ == '\n' ? 1 : 0;
    }
    return line_;
  }

  JsonValue& append(JsonValue& parent) {
    if (++values_ > limits::kJsonValues) {
      refuse_line(path_, line(),
                  fmt::format("the file holds more values than the limit of {}", limits::kJsonValues));
    }
    parent.items.emplace_back().line = line();
    return parent.items.back();
  }

  JsonValue& add(Kind kind) {
    item_end_ = furthest_ - text_.data();
    JsonValue* value = &root_;
    if (open_.empty()) {
      root_.line = line();
    } else if (JsonValue& parent = *open_.back(); parent.kind == Kind::kObject) {
      value = &parent.items.back();
    } else {
      for (const double number : std::exchange(parent.numbers, {})) {
        append(parent) = {.kind = Kind::kNumber, .line = parent.line, .number = number};
      }
      value = &append(parent);
    }
    value->kind = kind;
    return *value;
  }

  bool add_number(double number) {
    item_end_ = furthest_ - text_.data();
    if (open_.empty() || open_.back()->kind != Kind::kList || !open_.back()->items.empty()) {
      add(Kind::kNumber).number = number;
    } else if (++numbers_ > limits::kJsonNumbers) {
      refuse_line(
          path_, line(),
          fmt::format("the file holds more numbers than the limit of {}; put large arrays in .npy files",
                      limits::kJsonNumbers));
    } else {
      open_.back()->numbers.push_back(number);
    }
    return true;
  }

  bool open(Kind kind) {
    if (std::ssize(open_) == limits::kJsonDepth) {
      refuse_line(path_, line(),
                  fmt::format("brackets are nested deeper than the limit of {}", limits::kJsonDepth));
    }
    open_.push_back(&add(kind));
    return true;
  }

  void refuse_duplicates(const JsonValue& object) {
    by_key_.clear();
    for (const JsonValue& member : object.items) {
      by_key_.push_back(&member);
    }
    std::sort(by_key_.begin(), by_key_.end(), [](const JsonValue* a, const JsonValue* b) {
      return std::tie(a->key, a) < std::tie(b->key, b);
    });
    const auto twin =
        std::adjacent_find(by_key_.begin(), by_key_.end(),
                           [](const JsonValue* a, const JsonValue* b) { return a->key == b->key; });
    if (twin != by_key_.end()) {
      refuse_line(
          path_, twin[1]->line,
          fmt::format("duplicate key {}; it is also on line {}", in_quotes(twin[0]->key), twin[0]->line));
    }
  }

  std::string_view text_;
  const std::string& path_;
  const char* furthest_;
  const char* counted_;
  std::size_t item_end_ = 0;  ///< How far the parser had read when it gave the latest value.
  int line_ = 1;
  std::size_t values_ = 0;
  std::size_t numbers_ = 0;
  JsonValue root_;
  std::vector<JsonValue*> open_;
  std::vector<const JsonValue*> by_key_;
};

}  // namespace

JsonValue parse_json(std::string_view text, const std::string& path) {
  return TreeBuilder(text, path).build();
}

JsonValue decode_json(std::string bytes, const std::string& path, FaultList& faults) {
  int guessed_at = 0;
  const std::string text = decode_text(std::move(bytes), path, StrayBytes::kDecode, &guessed_at);
  if (guessed_at > 0) {
    const std::string warning = fmt::format(
        "{}:{}: this is not UTF-8, so it is read as windows-1252; if names look wrong, save it as UTF-8",
        one_line(path), guessed_at);
    faults.warn(warning);
    faults.add_note(warning);
  }
  return parse_json(text, path);
}

JsonValue read_json_file(const std::string& path) { return parse_json(read_text_file(path), path); }

}  // namespace saddlenet
