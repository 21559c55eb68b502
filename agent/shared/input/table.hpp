// A table from a spreadsheet: its delimiter, header and decimal mark are worked out, never guessed.
#pragma once

#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "agent/shared/input/records.hpp"

namespace saddlenet {

/// What the user stated; 0 where it is to be worked out.
struct TableFormat {
  char delimiter = 0;
  char decimal = 0;
  bool may_hold_totals = true;
  std::optional<std::string> encoding;
  std::optional<std::string> sheet;
  bool is_to_be_filtered = false;  ///< Its rows are judged only once Table::only() has picked some.

  auto operator<=>(const TableFormat&) const = default;
};

/// By heading, the cells that a row may have there.
using RowFilter = std::vector<std::pair<std::string, std::vector<std::string>>>;

/// Every refusal is an InputError with the file, the line and the cause.
class Table {
 public:
  /// The header is the early row that holds most of `expected`. If none is expected, it is the last row
  /// above the numbers, and may be absent.
  Table(std::string_view text, std::string path, const std::vector<std::string>& expected,
        TableFormat format);
  /// The same for the rows of a workbook's sheet.
  Table(std::vector<Record> sheet, std::string path, const std::vector<std::string>& expected,
        TableFormat format);

  /// The rows that pass. Cells match as headings do, or as numbers.
  [[nodiscard]] Table only(const RowFilter& filter, const std::vector<std::string>& expected);

  [[nodiscard]] const std::string& path() const { return path_; }
  [[nodiscard]] const Record& header() const { return header_; }
  /// Each has at least `width()` cells.
  [[nodiscard]] const std::vector<Record>& rows() const { return rows_; }
  [[nodiscard]] std::size_t width() const { return width_; }
  /// Of the rows that were left out, or are in doubt.
  [[nodiscard]] const std::vector<std::string>& notices() const { return notices_; }

  /// The column headed `name`, or failing that the one that differs only in letter case, spaces or a unit.
  [[nodiscard]] std::optional<std::size_t> find_column(std::string_view name) const;
  [[nodiscard]] std::size_t column(std::string_view name) const;
  /// Refuses unless the rows are the whole file's.
  void require_alone() const;
  [[nodiscard]] double number(const Record& row, std::size_t column) const;
  [[noreturn]] void refuse(const Record& row, std::size_t column, std::string_view cause) const;

 private:
  using RowsByCell = std::map<std::string, std::vector<std::size_t>>;

  Table() = default;

  void take_header(const std::vector<std::string>& expected);
  void drop_left_margin();
  void take_default_header();
  void check_rows(const std::vector<std::string>& expected);
  void check_widths(const std::vector<std::string>& expected);
  void fill_short_rows(std::size_t needed);
  [[nodiscard]] std::string comparable(const CellReadings& readings, std::string_view cell) const;
  void check_single_column() const;
  void settle_decimal_mark();

  std::string path_;
  TableFormat format_;
  Record header_;
  std::vector<Record> rows_;
  std::size_t width_ = 0;
  /// By each of heading_names(): its rank among those, and the column.
  std::multimap<std::string, std::pair<std::size_t, std::size_t>> columns_;
  std::vector<std::string> notices_;
  bool groups_thousands_ = false;
  std::size_t margin_ = 0;  ///< Empty columns of a sheet, left of the table.
  std::optional<Record> later_header_;
  std::map<std::size_t, std::string> currencies_;  ///< By column, the first.
  std::map<std::size_t, RowsByCell> indexes_;  ///< By column, since each of many agents may pick its rows.
};

}  // namespace saddlenet
