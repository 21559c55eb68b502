#pragma once

#include <concepts>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <utility>

#include "agent/shared/common/setup.hpp"

namespace saddlenet {

/// Streams JSON in the order given, in linear time and with no tree in memory. Numbers round-trip exactly;
/// one that is not finite becomes null. The text is safe in a terminal and inside a <script> element.
class JsonWriter {
 public:
  /// Members of the outermost `broken_levels` objects each start a line; 0 writes a single line.
  explicit JsonWriter(int broken_levels = 0) : broken_levels_(broken_levels) {}

  JsonWriter& begin_object() { return open('{'); }
  JsonWriter& end_object() { return close('}'); }
  JsonWriter& begin_array() { return open('['); }
  JsonWriter& end_array() { return close(']'); }
  JsonWriter& key(std::string_view name);

  JsonWriter& value(std::string_view text);
  JsonWriter& value(double number);
  JsonWriter& value(std::span<const double> numbers);
  /// Not null.
  JsonWriter& value(const Labels& labels);
  /// These two as in a problem file.
  JsonWriter& value(const Array& array);
  JsonWriter& value(const Data& data);
  /// A number, a list, or a list of rows.
  JsonWriter& shaped(const NamedValues& entry);
  /// An object of numbers and flat lists, by name.
  JsonWriter& value(std::span<const NamedValues> entries);
  template <std::integral Integer>
  JsonWriter& value(Integer number) {
    if constexpr (std::same_as<Integer, bool>) {
      return raw(number ? "true" : "false");
    } else {
      return raw(std::to_string(number));
    }
  }
  template <typename Value>
  JsonWriter& value(const std::optional<Value>& maybe) {
    return maybe ? value(*maybe) : null();
  }
  JsonWriter& null() { return raw("null"); }
  /// A value that is JSON already.
  JsonWriter& raw(std::string_view json);

  template <typename Value>
  JsonWriter& field(std::string_view name, const Value& content) {
    return key(name).value(content);
  }

  /// An empty writer for what is to follow a member at this depth, and appending what it wrote.
  [[nodiscard]] JsonWriter sequel() const;
  void append(const JsonWriter& sequel) { text_ += sequel.text_; }

  void reserve(std::size_t bytes) { text_.reserve(bytes); }
  [[nodiscard]] std::string take() { return std::move(text_); }

 private:
  JsonWriter& open(char bracket);
  JsonWriter& close(char bracket);
  void separate();
  void quote(std::string_view text);
  void break_line();

  std::string text_;
  int broken_levels_;
  int depth_ = 0;
  bool follows_value_ = false;
};

}  // namespace saddlenet
