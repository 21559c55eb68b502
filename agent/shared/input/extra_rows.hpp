// Rows that stand among a table's data without being data: units, other tables, footers and totals.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "agent/shared/input/records.hpp"

namespace saddlenet {

/// Whether a record is a sentence or a remark, and no row that was cut short.
bool is_prose(const Record& record);

/// Whether every row but the first has a blank line above it, so that those mean nothing.
bool is_double_spaced(const std::vector<Record>& rows);

/// Whether a row gives only the units of the numbers in the next.
bool is_row_of_units(const Record& row, const Record& next);

/// Cuts the rows below a header off where another table starts, and returns that table's header.
std::optional<Record> remove_later_tables(std::vector<Record>& rows, const Record& header);

/// Both take the rows below the header, remove what they find, and say so in `notices`.
void remove_footer(std::vector<Record>& rows, std::size_t width, const std::string& path,
                   std::vector<std::string>& notices);
/// Throws InputError for a row that may or may not be one of totals. `decimal` is '.', ',' or 0.
void remove_totals(std::vector<Record>& rows, const Record& header, char decimal, const std::string& path,
                   std::vector<std::string>& notices);

}  // namespace saddlenet
