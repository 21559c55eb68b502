// Text on its way to or from a person.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace saddlenet {

/// Removes one character from the front of `text`, which must not be empty. A byte that is not valid
/// UTF-8 reads as U+FFFD.
char32_t take_character(std::string_view& text);

/// `text` with each byte that is not valid UTF-8 replaced by U+FFFD.
std::string valid_utf8(std::string_view text);

/// Safe for a terminal: control characters and changes of writing direction are spelled out, as \x1b.
std::string printable(std::string_view text);
/// The same, but line breaks stay.
std::string printable_lines(std::string_view text);

/// 1,234,567.
std::string with_commas(std::int64_t count);
/// "1 agent", "1,000 agents".
std::string counted(std::int64_t count, std::string_view noun);
/// "12 ms", "3.4 s", "2 min 5 s".
std::string duration_text(double seconds);
double unix_seconds();
/// RFC 3339 in UTC, to the millisecond.
std::string time_text(double seconds_since_1970);
/// The reverse. Absent for any other text.
std::optional<double> parse_time(const std::string& text);
/// "980 B", "1.2 MB".
std::string bytes_text(double bytes);

/// A finite decimal number, in any locale. Throws InputError.
double parse_number(std::string_view text);

/// Writes to standard error. A closed stream is no reason to stop a run, so failure is ignored.
void write_error_stream(std::string_view text);
void print_warnings(const std::vector<std::string>& warnings);

}  // namespace saddlenet
