#include "agent/shared/input/table.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <limits>
#include <set>
#include <tuple>

#include "agent/model/faults.hpp"
#include "agent/model/limits.hpp"
#include "agent/shared/input/cell.hpp"
#include "agent/shared/input/extra_rows.hpp"
#include "agent/shared/input/moment.hpp"
#include "agent/shared/input/table_layout.hpp"
#include "agent/shared/input/text_file.hpp"
#include "agent/shared/input/time_series.hpp"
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
  check_rows(expected);
}

Table::Table(std::vector<Record> sheet, std::string path, const std::vector<std::string>& expected,
             TableFormat format)
    : path_(std::move(path)), format_(std::move(format)), rows_(std::move(sheet)) {
  format_.delimiter = 0;
  drop_left_margin();
  take_header(expected);
  settle_decimal_mark();
  // In a sheet no cell can slip into another's place, and a remark beside the table does no harm.
  if (width_ * rows_.size() > limits::kTableCells) {
    refuse_line(path_, header_.line,
                fmt::format("the table has more cells than the limit of {}", limits::kTableCells));
  }
  for (Record& row : rows_) {
    row.cells.resize(header_.cells.empty() ? std::max(width_, row.cells.size()) : width_);
  }
  check_rows(expected);
}

void Table::drop_left_margin() {
  const auto margin_of = [](const Record& row) {
    return std::ranges::find_if_not(row.cells, &std::string::empty) - row.cells.begin();
  };
  std::ptrdiff_t margin = rows_.empty() ? 0 : margin_of(header_.cells.empty() ? rows_.front() : header_);
  for (const Record& row : rows_) {
    margin = std::min(margin, margin_of(row));
  }
  const auto shift = [&](Record& row) {
    row.cells.erase(row.cells.begin(), row.cells.begin() + std::min(margin, std::ssize(row.cells)));
    row.typed.erase(row.typed.begin(), row.typed.begin() + std::min(margin, std::ssize(row.typed)));
  };
  shift(header_);
  std::ranges::for_each(rows_, shift);
  margin_ += margin;
}

// pandas heads columns that have no names 0, 1, 2 and so on, and writes whole floats as 2.0.
void Table::take_default_header() {
  const Record& first = rows_.front();
  for (std::size_t column = 0; column < first.width(); ++column) {
    if (first.cells[column] != std::to_string(column)) {
      return;
    }
  }
  bool all_decimal = rows_.size() > 1;
  bool whole_floats = false;
  for (auto row = rows_.begin() + 1; row != rows_.end(); ++row) {
    for (const std::string& cell : row->cells) {
      all_decimal = all_decimal && cell.find_first_of(".,e") != std::string::npos;
      whole_floats = whole_floats || cell.ends_with(".0") || cell.ends_with(",0");
    }
  }
  const bool is_header = all_decimal && whole_floats;
  if (all_decimal || (first.width() > 2 && rows_.size() > 1)) {
    notices_.push_back(fmt::format(
        "{}:{}: this looks like pandas' default heading, {}", one_line(path_), first.line,
        is_header ? "and is not read as data" : "but is read as data; if it is none, name the columns"));
  }
  if (is_header) {
    header_ = first;
    rows_.erase(rows_.begin());
  }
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
  const bool at_top = first_row == rows_.begin();
  rows_.erase(rows_.begin(), first_row);
  if (at_top) {
    take_default_header();
  }
  later_header_ = remove_later_tables(rows_, header_);
  if (format_.delimiter == 0) {
    drop_left_margin();
  }
  if (rows_.size() > 1 && !header_.cells.empty() && is_row_of_units(rows_[0], rows_[1])) {
    rows_.erase(rows_.begin());
  }
  fold_date_rows(rows_);
  width_ = header_.cells.empty() ? rows_.front().width() : header_.width();
  for (std::size_t column = 0; column < header_.width(); ++column) {
    std::size_t rank = 0;
    for (std::string& name : heading_names(header_.cells[column])) {
      columns_.emplace(std::move(name), std::pair(++rank, column));
    }
  }
  // A table of nothing but names has no numbers to tell its rows from a footer.
  if (rows_.front().holds_number()) {
    remove_footer(rows_, width_, path_, notices_);
  }
}

void Table::check_rows(const std::vector<std::string>& expected) {
  if (format_.is_to_be_filtered) {
    return;
  }
  if (format_.may_hold_totals) {
    remove_totals(rows_, header_, format_.decimal, path_, notices_);
  }
  remove_skipped_hours(rows_, path_, notices_);
  check_widths(expected);
  if (width_ == 1) {
    check_single_column();
  }
  for (const Record& row : rows_) {
    for (std::size_t column = 0; column < width_; ++column) {
      if (const std::string_view currency = currency_of(row.cells[column]); !currency.empty()) {
        currencies_.try_emplace(column, currency);
      }
    }
  }
}

/// Some programs leave out the empty cells at the end of a row. But a row that has lost a cell before its
/// last looks the same, unless only text follows the columns that are needed.
void Table::fill_short_rows(std::size_t needed) {
  const auto is_short = [&](const Record& row) {
    return row.cells.size() >= needed && row.cells.size() < width_;
  };
  const auto first = std::ranges::find_if(rows_, is_short);
  if (first == rows_.end() || width_ * rows_.size() > limits::kTableCells) {
    return;
  }
  const std::size_t next = first->cells.size();
  const auto has_text = [&](const Record& row) {
    return !row.cell(next).empty() && !is_meant_as_number(row.cell(next));
  };
  const auto may_be_split = [&](const Record& row) {
    return !row.cell(next).empty() && read_cell(row.cells[next - 1] + "," + row.cells[next]).with_comma;
  };
  if (format_.delimiter == ',' && std::ranges::any_of(rows_, may_be_split)) {
    return;
  }
  if (std::ranges::none_of(rows_, has_text)) {
    notices_.push_back(
        fmt::format("{}:{}: this row has {} cells, but line {} has {}; its last are taken to be empty",
                    one_line(path_), first->line, next, header_.line, width_));
  }
  for (Record& row : rows_) {
    row.cells.resize(is_short(row) ? width_ : row.cells.size());
  }
}

void Table::check_widths(const std::vector<std::string>& expected) {
  std::size_t needed = 0;
  for (const std::string& name : expected) {
    const auto [first, last] = columns_.equal_range(fold_heading(name));
    std::for_each(first, last,
                  [&](const auto& entry) { needed = std::max(needed, entry.second.second + 1); });
  }
  fill_short_rows(needed > 0 ? needed : width_);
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

std::string Table::comparable(const CellReadings& readings, std::string_view cell) const {
  // Long numbers are serial numbers, which would lose their last digits.
  constexpr std::size_t kLongestNumber = 15;
  const auto number =
      format_.decimal == ',' && readings.with_comma ? readings.with_comma : readings.with_point;
  return number && cell.size() <= kLongestNumber ? fmt::format("{}", *number) : fold_heading(cell);
}

Table Table::only(const RowFilter& filter, const std::vector<std::string>& expected) {
  // No cell has this key. It is for rows of the wrong width, which must not be passed over in silence.
  const std::string unsound = " ";
  std::optional<std::vector<std::size_t>> passing;
  for (const auto& [heading, cells] : filter) {
    const std::size_t place = column(heading);
    RowsByCell& index = indexes_[place];
    for (std::size_t row = index.empty() ? 0 : rows_.size(); row < rows_.size(); ++row) {
      const bool sound = rows_[row].cells.size() > place && rows_[row].width() <= width_;
      index[sound ? comparable(rows_[row].readings(place), rows_[row].cell(place)) : unsound].push_back(row);
    }
    std::set<std::size_t> found;
    for (const std::string& cell : cells) {
      const auto matches = index.find(comparable(read_cell(cell), cell));
      if (matches == index.end()) {
        std::vector<std::string_view> known;
        for (const auto& [key, rows] : index) {
          known.push_back(rows_[rows.front()].cell(place));
        }
        refuse(header_, place, "no row has " + in_quotes(cell) + hint_among(cell, known));
      }
      found.insert(matches->second.begin(), matches->second.end());
    }
    if (const auto others = index.find(unsound); others != index.end()) {
      found.insert(others->second.begin(), others->second.end());
    }
    passing = passing.value_or(std::vector(found.begin(), found.end()));
    std::erase_if(*passing, [&](std::size_t row) { return !found.contains(row); });
  }
  if (!passing || passing->empty()) {
    refuse_line(path_, header_.line, R"(no row has all the cells that "where" asks for)");
  }
  Table part;
  std::tie(part.path_, part.format_, part.header_, part.width_, part.columns_, part.groups_thousands_,
           part.margin_, part.later_header_) =
      std::tie(path_, format_, header_, width_, columns_, groups_thousands_, margin_, later_header_);
  part.format_.is_to_be_filtered = false;
  for (const std::size_t row : *passing) {
    part.rows_.push_back(rows_[row]);
  }
  part.check_rows(expected);
  return part;
}

void Table::require_alone() const {
  if (later_header_) {
    refuse_line(path_, later_header_->line,
                R"(a second table starts here; pick from one of them with "column")");
  }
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
    for (std::size_t column = 0; column < row.cells.size(); ++column) {
      const std::string& cell = row.cells[column];
      if (cell.find_first_of(".,") == std::string::npos || row.is_typed(column)) {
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
  const auto answers = [&](const std::string& heading) {
    return std::ranges::count(heading_names(heading), fold_heading(name)) > 0;
  };
  // Tables of different series may share their times.
  if (!found.empty() && later_header_ && std::ranges::any_of(later_header_->cells, answers) &&
      !read_moment(rows_.front().cell(found.front()), false)) {
    refuse_line(path_, later_header_->line,
                fmt::format("a second table has the heading {} too; give each table its own file or sheet",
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
  refuse_line(
      path_, row.line,
      fmt::format("column {}: {}",
                  headed ? in_quotes(header_.cells[column]) : std::to_string(margin_ + column + 1), cause));
}

double Table::number(const Record& row, std::size_t column) const {
  const std::string& cell = row.cells[column];
  if (cell.empty()) {
    refuse(row, column, "the cell is empty; it needs a number");
  }
  const auto [with_point, with_comma] = row.readings(column);
  if (cell == kUncalculatedCell) {
    refuse(row, column,
           "its formula was never calculated, and has no stored value; open the workbook in a spreadsheet, "
           "recalculate it, and save it");
  }
  if (const std::string_view currency = currency_of(cell);
      !currency.empty() && currency != currencies_.at(column)) {
    refuse(row, column,
           fmt::format("{} is in another currency than {} above", in_quotes(cell),
                       in_quotes(currencies_.at(column))));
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
