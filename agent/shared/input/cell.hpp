// What one cell of a table means.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace saddlenet {

/// A heading as it is compared: lower case, with spaces and hyphens inside it as one underscore.
std::string fold_heading(std::string_view heading);

/// The folded names that a heading answers to, best first: "Load (kWh)" is also load_kwh, and load.
std::vector<std::string> heading_names(std::string_view heading);

/// A cell's value under each convention by which it is a number. "1,234" is one under both.
struct CellReadings {
  std::optional<double> with_point;  ///< 1,234.5
  std::optional<double> with_comma;  ///< 1.234,5

  [[nodiscard]] bool is_number() const { return with_point || with_comma; }
};

/// An amount of money reads as its number.
CellReadings read_cell(std::string_view cell);
/// Empty unless the cell is such an amount.
std::string_view currency_of(std::string_view cell);

/// Whether a cell stands where a number should, be it well written, mistyped or marked as missing.
bool is_meant_as_number(std::string_view cell);

/// Whether some word of a cell is a number with a decimal mark, as in "about 0.3".
bool holds_decimal_word(std::string_view cell);

}  // namespace saddlenet
