#include "agent/shared/result/text.hpp"

#include <fmt/core.h>

#include <array>
#include <charconv>
#include <chrono>
#include <cmath>
#include <cstdio>
#include <ctime>

#include "agent/model/input_error.hpp"

namespace saddlenet {
namespace {

constexpr char32_t kReplacement = 0xFFFD;
constexpr std::string_view kReplacementBytes = "\xEF\xBF\xBD";

bool steers_terminal(char32_t code) {
  return code < 0x20 || (code >= 0x7F && code < 0xA0) || (code >= 0x2028 && code <= 0x202E) ||
         (code >= 0x2066 && code <= 0x2069);
}

template <typename Predicate>
std::string spell_out(std::string_view text, Predicate is_unsafe) {
  std::string safe;
  while (!text.empty()) {
    const std::string_view before = text;
    const char32_t code = take_character(text);
    const auto number = static_cast<std::uint32_t>(code);
    if (is_unsafe(code)) {
      safe += code < 0x100 ? fmt::format("\\x{:02x}", number) : fmt::format("\\u{:04x}", number);
    } else {
      safe += code == kReplacement ? kReplacementBytes : before.substr(0, before.size() - text.size());
    }
  }
  return safe;
}

}  // namespace

char32_t take_character(std::string_view& text) {
  const auto lead = static_cast<unsigned char>(text.front());
  text.remove_prefix(1);
  if (lead < 0x80) {
    return lead;
  }
  const std::size_t following = 1U + (lead >= 0xE0 ? 1U : 0U) + (lead >= 0xF0 ? 1U : 0U);
  if (lead < 0xC2 || lead > 0xF4 || text.size() < following) {
    return kReplacement;
  }
  char32_t code = lead & (0x3FU >> following);
  for (const char letter : text.substr(0, following)) {
    const auto byte = static_cast<unsigned char>(letter);
    if ((byte & 0xC0U) != 0x80) {
      return kReplacement;
    }
    code = (code << 6U) | (byte & 0x3FU);
  }
  constexpr std::array<char32_t, 4> kSmallest = {0, 0x80, 0x800, 0x10000};
  if (code < kSmallest.at(following) || code > 0x10FFFF || (code >= 0xD800 && code <= 0xDFFF)) {
    return kReplacement;
  }
  text.remove_prefix(following);
  return code;
}

std::string valid_utf8(std::string_view text) {
  return spell_out(text, [](char32_t) { return false; });
}

std::string printable(std::string_view text) { return spell_out(text, steers_terminal); }

std::string printable_lines(std::string_view text) {
  return spell_out(text, [](char32_t code) { return code != '\n' && steers_terminal(code); });
}

std::string with_commas(std::int64_t count) {
  std::string digits = std::to_string(count);
  const std::size_t first = count < 0 ? 1 : 0;
  for (std::size_t place = digits.size(); place > first + 3;) {
    place -= 3;
    digits.insert(place, 1, ',');
  }
  return digits;
}

std::string counted(std::int64_t count, std::string_view noun) {
  return fmt::format("{} {}{}", with_commas(count), noun, count == 1 ? "" : "s");
}

std::string duration_text(double seconds) {
  if (seconds < 0.00995) {
    return fmt::format("{:.1f} ms", seconds * 1e3);
  }
  if (seconds < 0.9995) {
    return fmt::format("{:.0f} ms", seconds * 1e3);
  }
  if (seconds < 59.95) {
    return fmt::format("{:.1f} s", seconds);
  }
  const std::int64_t whole = std::llround(seconds);
  if (whole < 3600) {
    return fmt::format("{} min {} s", whole / 60, whole % 60);
  }
  return fmt::format("{} h {} min", whole / 3600, whole % 3600 / 60);
}

double unix_seconds() {
  return std::chrono::duration<double>(std::chrono::system_clock::now().time_since_epoch()).count();
}

std::string time_text(double seconds_since_1970) {
  const std::int64_t milliseconds = std::llround(1e3 * seconds_since_1970);
  const std::time_t whole = milliseconds / 1000;
  std::tm parts{};
  gmtime_r(&whole, &parts);
  return fmt::format("{:04}-{:02}-{:02}T{:02}:{:02}:{:02}.{:03}Z", parts.tm_year + 1900, parts.tm_mon + 1,
                     parts.tm_mday, parts.tm_hour, parts.tm_min, parts.tm_sec, milliseconds % 1000);
}

std::optional<double> parse_time(const std::string& text) {
  std::tm parts{};
  const char* fraction = strptime(text.c_str(), "%Y-%m-%dT%H:%M:%S", &parts);
  if (fraction == nullptr || !text.ends_with('Z')) {
    return std::nullopt;
  }
  double rest = 0;
  std::from_chars(fraction, text.data() + text.size(), rest, std::chars_format::fixed);
  return static_cast<double>(timegm(&parts)) + (rest >= 0 && rest < 1 ? rest : 0);
}

std::string bytes_text(double bytes) {
  if (bytes < 1000) {
    return fmt::format("{:.0f} B", bytes);
  }
  for (const char* unit : {"kB", "MB", "GB"}) {
    bytes /= 1000;
    if (bytes < 999.95) {
      return fmt::format("{:.1f} {}", bytes, unit);
    }
  }
  return fmt::format("{:.1f} TB", bytes / 1000);
}

double parse_number(std::string_view text) {
  if (text.starts_with('+')) {
    text.remove_prefix(1);
  }
  double value = 0;
  const char* end = text.data() + text.size();
  const auto read = std::from_chars(text.data(), end, value);
  if (read.ec != std::errc{} || read.ptr != end || !std::isfinite(value)) {
    throw InputError("it must be a number, such as 20, 0.5 or 1e-6");
  }
  return value;
}

void print_warnings(const std::vector<std::string>& warnings) {
  for (const std::string& warning : warnings) {
    write_error_stream("warning: " + printable(warning) + "\n");
  }
}

void write_error_stream(std::string_view text) { (void)std::fwrite(text.data(), 1, text.size(), stderr); }

}  // namespace saddlenet
