// Splitting delimited text into cells.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

#include "agent/shared/input/cell.hpp"

namespace saddlenet {

/// As a delimiter: each line is one cell.
constexpr char kNoDelimiter = '\n';

struct Record {
  int line = 0;
  std::vector<std::string> cells;  ///< Unquoted and trimmed.
  /// A line just above it that held only "", which is how programs write an empty cell of a single column.
  int empty_cell_line = 0;
  int blank_line = 0;  ///< The first of the blank lines just above it, if there are any.
  std::vector<bool>
      typed;  ///< In a sheet, per cell: it is a number and not text. May be shorter than `cells`.
  bool follows_skipped_hour = false;

  /// Empty past its last.
  [[nodiscard]] std::string_view cell(std::size_t column) const {
    return column < cells.size() ? std::string_view(cells[column]) : std::string_view();
  }
  [[nodiscard]] bool is_typed(std::size_t column) const { return column < typed.size() && typed[column]; }
  /// A typed number has one reading, whatever the table's decimal mark.
  [[nodiscard]] CellReadings readings(std::size_t column) const;
  /// Whether any cell is meant as one.
  [[nodiscard]] bool holds_number() const;
  /// The number of cells up to the last that is not empty.
  [[nodiscard]] std::size_t width() const;
};

/// The first `most` records that hold anything. Throws InputError for broken quotes and past the limit.
std::vector<Record> split_records(std::string_view text, char delimiter, const std::string& path,
                                  std::size_t most);

}  // namespace saddlenet
