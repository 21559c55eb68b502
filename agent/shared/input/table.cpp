#include "agent/shared/input/table.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <limits>
#include <set>

#include "agent/model/faults.hpp"
#include "agent/model/limits.hpp"
#include "agent/shared/input/cell.hpp"
#include "agent/shared/input/extra_rows.hpp"
#include "agent/shared/input/table_layout.hpp"
#include "agent/shared/input/text_file.hpp"
#include "agent/shared/input/workbook.hpp"

namespace saddlenet {
namespace {

bool holds_split_decimal(const Record& record) {
  return std::adjacent_find(record.cells.begin(), record.cells.end(), [](const auto& a, const auto& b) {
           return !b.empty() && read_cell(a + "," + b).with_comma;
         }) != record.cells.end();
}

std::set<std::string> folded_headings(const std::vector<std::string>& names) {
  std::set<std::string> headings;
  for (const std::string& name : names) {
    headings.insert(fold_heading(name));
  }
  return headings;
}

}  // namespace

Table::Table(std::string_view text, std::string path, const std::vector<std::string>& expected,
             TableFormat format)
    : path_(std::move(path)), format_(std::move(format)) {
  // Spreadsheets write and honour a first line such as "sep=;".
  if (text.starts_with("sep=") && text.size() > 5 && text[5] == '\n') {
    format_.delimiter = format_.delimiter != 0 ? format_.delimiter : text[4];
    text.remove_prefix(5);
  }
  if (format_.delimiter == 0) {
    format_.delimiter = find_delimiter(text, folded_headings(expected), path_, format_.decimal);
  }
  rows_ = split_records(text, format_.delimiter, path_, std::numeric_limits<std::size_t>::max());
  take_header(expected);
  settle_decimal_mark();
  check_rows();
}

Table::Table(std::vector<Record> sheet, std::string path, const std::vector<std::string>& expected,
             TableFormat format)
    : path_(std::move(path)), format_(std::move(format)), rows_(std::move(sheet)) {
  format_.delimiter = 0;
  format_.decimal = '.';
  take_header(expected);
  // In a sheet no cell can slip into another's place, and a remark beside the table does no harm.
  if (width_ * rows_.size() > limits::kTableCells) {
    refuse_line(path_, header_.line,
                fmt::format("the table has more cells than the limit of {}", limits::kTableCells));
  }
  for (Record& row : rows_) {
    row.cells.resize(header_.cells.empty() ? std::max(width_, row.cells.size()) : width_);
  }
  check_rows();
}

void Table::take_header(const std::vector<std::string>& expected) {
  if (rows_.empty()) {
    refuse_line(path_, 1, "the file is empty");
  }
  const auto first_row =
      rows_.begin() + static_cast<std::ptrdiff_t>(find_first_row(rows_, folded_headings(expected)));
  if (first_row == rows_.end()) {
    refuse_line(path_, rows_.back().line, "the table has no rows of data below its header");
  }
  if (first_row != rows_.begin() &&
      (!expected.empty() || std::prev(first_row)->width() > 1 || first_row->width() == 1)) {
    header_ = *std::prev(first_row);
  }
  rows_.erase(rows_.begin(), first_row);
  width_ = header_.cells.empty() ? rows_.front().width() : header_.width();
  for (std::size_t column = 0; column < header_.width(); ++column) {
    std::size_t rank = 0;
    for (std::string& name : heading_names(header_.cells[column])) {
      columns_.emplace(std::move(name), std::pair(++rank, column));
    }
  }
  // A table of nothing but names has no numbers to tell its rows from a footer.
  if (std::ranges::any_of(rows_.front().cells, is_meant_as_number)) {
    remove_footer(rows_, width_, path_, notices_);
  }
}

void Table::check_rows() {
  if (format_.may_hold_totals) {
    remove_totals(rows_, header_, format_.decimal, path_, notices_);
  }
  check_widths();
  if (width_ == 1) {
    check_single_column();
  }
}

void Table::check_widths() const {
  const Record& model = header_.cells.empty() ? rows_.front() : header_;
  FaultList faults;
  for (const Record& row : rows_) {
    // One decimal comma outside quotes shifts the rest of its row, even if only into an empty cell.
    const bool shifted =
        format_.delimiter == ',' && row.cells.size() > model.cells.size() && holds_split_decimal(row);
    if (row.cells.size() < width_ || row.width() > width_ || shifted) {
      const bool commas = format_.delimiter == ',' && row.cells.size() > width_;
      faults.add(fmt::format("{}:{}: this row has {} cell{}, but line {} has {}{}", one_line(path_), row.line,
                             row.cells.size(), row.cells.size() == 1 ? "" : "s", model.line, width_,
                             commas ? "; a cell that holds a comma needs quotes" : ""));
    }
  }
  faults.raise();
}

/// With no other cells to show it, a spoilt number would pass for a heading and an empty one for a gap.
void Table::check_single_column() const {
  if (!header_.cells.empty() && holds_decimal_word(header_.cells.front())) {
    refuse_line(path_, header_.line,
                in_quotes(header_.cells.front()) + " is neither a plain number nor a plain heading");
  }
  const bool gaps_tell =
      is_meant_as_number(rows_.front().cells.front()) &&
      (!is_double_spaced(rows_) || (!header_.cells.empty() && rows_.front().blank_line == 0));
  for (const Record& row : rows_) {
    if (&row == &rows_.front() && header_.cells.empty()) {
      continue;
    }
    if (row.empty_cell_line > 0) {
      refuse({row.empty_cell_line}, 0, "the cell is empty");
    }
    if (row.blank_line > 0 && gaps_tell) {
      refuse({row.blank_line}, 0,
             "the cell is empty; give its number, or remove the line if none belongs there");
    }
  }
}

void Table::settle_decimal_mark() {
  groups_thousands_ = format_.decimal != 0;
  if (groups_thousands_) {
    return;
  }
  bool points = false;
  bool commas = false;
  for (const Record& row : rows_) {
    for (const std::string& cell : row.cells) {
      if (cell.find_first_of(".,") == std::string::npos) {
        continue;
      }
      const auto [with_point, with_comma] = read_cell(cell);
      if (with_point.has_value() != with_comma.has_value()) {
        (with_point ? points : commas) = true;
        groups_thousands_ = groups_thousands_ || cell.find(with_point ? ',' : '.') != std::string::npos;
      }
    }
  }
  if (points != commas) {
    format_.decimal = points ? '.' : ',';
  } else if (!points) {
    // Spreadsheets turn to semicolons where the comma is the decimal mark.
    format_.decimal = format_.delimiter == ';' ? ',' : '.';
  }
}

std::optional<std::size_t> Table::find_column(std::string_view name) const {
  const auto [first, last] = columns_.equal_range(fold_heading(name));
  std::map<std::size_t, std::vector<std::size_t>> by_rank;
  for (auto entry = first; entry != last; ++entry) {
    const auto [rank, column] = entry->second;
    by_rank[header_.cells[column] == name ? 0 : rank].push_back(column);
  }
  const std::vector<std::size_t> found =
      by_rank.empty() ? std::vector<std::size_t>() : by_rank.begin()->second;
  if (found.size() > 1) {
    refuse_line(path_, header_.line,
                fmt::format("duplicate heading: columns {} and {} are both {}", found[0] + 1, found[1] + 1,
                            in_quotes(name)));
  }
  return found.empty() ? std::nullopt : std::optional(found.front());
}

std::size_t Table::column(std::string_view name) const {
  const std::optional<std::size_t> found = find_column(name);
  if (!found) {
    refuse_line(path_, header_.line,
                "no column is headed " + in_quotes(name) +
                    hint_among(name, {header_.cells.begin(), header_.cells.end()}));
  }
  return *found;
}

void Table::refuse(const Record& row, std::size_t column, std::string_view cause) const {
  const bool headed = column < header_.cells.size() && !header_.cells[column].empty();
  refuse_line(path_, row.line,
              fmt::format("column {}: {}",
                          headed ? in_quotes(header_.cells[column]) : std::to_string(column + 1), cause));
}

double Table::number(const Record& row, std::size_t column) const {
  const std::string& cell = row.cells[column];
  if (cell.empty()) {
    refuse(row, column, "the cell is empty; it needs a number");
  }
  const auto [with_point, with_comma] = read_cell(cell);
  if (cell == kUncalculatedCell) {
    refuse(row, column, "its formula has no stored value; open the workbook in a spreadsheet, and save it");
  }
  if (!with_point && !with_comma) {
    refuse(
        row, column,
        in_quotes(cell) + (cell.ends_with('%') ? " is a percentage; write it as a plain number, such as 0.9"
                                               : " is not a finite number"));
  }
  if (!with_point || !with_comma || *with_point == *with_comma) {
    return with_point ? *with_point : *with_comma;
  }
  if (format_.decimal == 0 || (cell.find(format_.decimal) == std::string::npos && !groups_thousands_)) {
    refuse(row, column,
           fmt::format(
               R"({} is ambiguous: it may be {} or {}; state "decimal": "." or "," beside the file's name)",
               in_quotes(cell), *with_point, *with_comma));
  }
  return format_.decimal == '.' ? *with_point : *with_comma;
}

}  // namespace saddlenet
