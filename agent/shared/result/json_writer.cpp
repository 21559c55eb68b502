#include "agent/shared/result/json_writer.hpp"

#include <fmt/core.h>

#include <array>
#include <charconv>
#include <cmath>

#include "agent/shared/result/text.hpp"

namespace saddlenet {

JsonWriter& JsonWriter::key(std::string_view name) {
  if (depth_ <= broken_levels_) {
    text_ += follows_value_ ? "," : "";
    break_line();
  } else {
    separate();
  }
  quote(name);
  text_ += broken_levels_ > 0 ? ": " : ":";
  follows_value_ = false;
  return *this;
}

JsonWriter& JsonWriter::value(std::string_view text) {
  separate();
  quote(text);
  follows_value_ = true;
  return *this;
}

JsonWriter& JsonWriter::value(double number) {
  if (!std::isfinite(number)) {
    return null();
  }
  if (number == 0) {
    return raw(std::signbit(number) ? "-0.0" : "0");  // Readers take "-0" for the integer 0.
  }
  // Left alone, to_chars writes large numbers as long integers, which some readers cannot hold.
  std::array<char, 32> digits{};
  char* const end = digits.data() + digits.size();
  const auto written = std::abs(number) < 1e15
                           ? std::to_chars(digits.data(), end, number)
                           : std::to_chars(digits.data(), end, number, std::chars_format::scientific);
  return raw({digits.data(), written.ptr});
}

JsonWriter& JsonWriter::value(std::span<const double> numbers) {
  begin_array();
  for (const double number : numbers) {
    value(number);
  }
  return end_array();
}

JsonWriter& JsonWriter::value(const Array& array) {
  if (array.row_starts.empty()) {
    return shaped({"", array.rank == 0, array.values, array.rank == 2 ? array.columns : 0});
  }
  begin_object().key("shape").begin_array().value(array.rows).value(array.columns).end_array();
  key("rows").begin_array();
  for (int row = 0; row < array.rows; ++row) {
    for (int at = array.row_starts[row]; at < array.row_starts[row + 1]; ++at) {
      value(row);
    }
  }
  end_array().key("columns").begin_array();
  for (const int column : array.column_indices) {
    value(column);
  }
  return end_array().field("values", array.values).end_object();
}

JsonWriter& JsonWriter::value(const Data& data) {
  begin_object();
  for (const auto& [name, array] : data) {
    field(name, array);
  }
  return end_object();
}

JsonWriter& JsonWriter::value(const Labels& labels) {
  begin_array();
  for (const std::string& label : *labels) {
    value(label);
  }
  return end_array();
}

JsonWriter& JsonWriter::shaped(const NamedValues& entry) {
  if (entry.columns == 0) {
    return entry.scalar && entry.values.size() == 1 ? value(entry.values.front()) : value(entry.values);
  }
  begin_array();
  for (std::size_t first = 0; first < entry.values.size(); first += entry.columns) {
    value(std::span(entry.values).subspan(first, entry.columns));
  }
  return end_array();
}

JsonWriter& JsonWriter::value(std::span<const NamedValues> entries) {
  begin_object();
  for (const NamedValues& entry : entries) {
    if (entry.scalar && entry.values.size() == 1) {
      field(entry.name, entry.values.front());
    } else {
      field(entry.name, entry.values);
    }
  }
  return end_object();
}

JsonWriter& JsonWriter::raw(std::string_view json) {
  separate();
  text_ += json;
  follows_value_ = true;
  return *this;
}

JsonWriter JsonWriter::sequel() const {
  JsonWriter next(broken_levels_);
  next.depth_ = depth_;
  next.follows_value_ = true;
  return next;
}

JsonWriter& JsonWriter::open(char bracket) {
  separate();
  text_ += bracket;
  ++depth_;
  follows_value_ = false;
  return *this;
}

JsonWriter& JsonWriter::close(char bracket) {
  --depth_;
  if (bracket == '}' && follows_value_ && depth_ < broken_levels_) {
    break_line();
  }
  text_ += bracket;
  follows_value_ = true;
  return *this;
}

void JsonWriter::separate() {
  if (follows_value_) {
    text_ += broken_levels_ > 0 ? ", " : ",";
  }
}

void JsonWriter::quote(std::string_view text) {
  text_ += '"';
  while (!text.empty()) {
    const std::string_view before = text;
    const char32_t code = take_character(text);
    if (code == '"' || code == '\\') {
      text_ += '\\';
      text_ += static_cast<char>(code);
    } else if (code < 0x20 || code == '<' || (code >= 0x7F && code < 0xA0) ||
               (code >= 0x2028 && code <= 0x202E) || code == 0xFFFD) {
      text_ += fmt::format("\\u{:04x}", static_cast<std::uint32_t>(code));
    } else {
      text_ += before.substr(0, before.size() - text.size());
    }
  }
  text_ += '"';
}

void JsonWriter::break_line() {
  text_ += '\n';
  text_.append(2 * static_cast<std::size_t>(depth_), ' ');
}

}  // namespace saddlenet
