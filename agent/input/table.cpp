#include "agent/input/table.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <limits>
#include <set>

#include "agent/input/cell.hpp"
#include "agent/input/text_file.hpp"
#include "agent/model/faults.hpp"

namespace saddlenet {
namespace {

constexpr std::size_t kSampledRecords = 100;

/// How well a sample of records reads with one delimiter.
struct Layout {
  char delimiter = kNoDelimiter;
  std::size_t matches = 0;  ///< Expected headings in its header.
  std::size_t header_width = 0;
  std::size_t header = 0;        ///< The header's place among the records.
  std::size_t regular_rows = 0;  ///< Records of the commonest width, if that is above 1.
};

bool holds_number(const Record& record) {
  return std::any_of(record.cells.begin(), record.cells.end(), is_meant_as_number);
}

bool starts_with_number(const Record& record) { return is_meant_as_number(record.cells.front()); }

bool holds_split_decimal(const Record& record) {
  return std::adjacent_find(record.cells.begin(), record.cells.end(), [](const auto& a, const auto& b) {
           return !b.empty() && read_cell(a + "," + b).with_comma;
         }) != record.cells.end();
}

Layout judge_layout(const std::vector<Record>& records, char delimiter,
                    const std::set<std::string>& expected) {
  Layout layout{.delimiter = delimiter};
  std::map<std::size_t, std::size_t> rows_of_width;
  std::size_t commonest = 0;
  for (const Record& record : records) {
    if (++rows_of_width[record.width()] >= rows_of_width[commonest]) {
      commonest = record.width();
    }
  }
  layout.regular_rows = commonest > 1 ? rows_of_width[commonest] : 0;
  while (layout.header + 1 < records.size() && records[layout.header].width() < commonest) {
    ++layout.header;
  }
  for (std::size_t i = 0; i < records.size() && i < kSampledRecords; ++i) {
    const std::vector<std::string>& cells = records[i].cells;
    const auto matches =
        static_cast<std::size_t>(std::count_if(cells.begin(), cells.end(), [&](const auto& cell) {
          const std::string folded = fold_heading(cell);
          return expected.contains(folded) || expected.contains(folded.substr(0, folded.find('[')));
        }));
    if (matches > layout.matches || (matches > 0 && matches == layout.matches && !holds_number(records[i]) &&
                                     records[i].width() > layout.header_width)) {
      layout = {delimiter, matches, records[i].width(), i, layout.regular_rows};
    }
  }
  return layout;
}

/// "0,5" on every line is one column with decimal commas, or two of whole numbers. Returns whether it is one.
bool is_one_column_of_decimal_commas(const std::vector<Record>& records, const std::string& path) {
  const auto first = std::find_if(records.begin(), records.end(), starts_with_number);
  if (first == records.end()) {
    return false;
  }
  bool cannot_be_two = false;
  for (auto record = first; record != records.end(); ++record) {
    const std::vector<std::string>& cells = record->cells;
    if (cells.size() > 2 || !read_cell(cells.size() == 2 ? cells[0] + "," + cells[1] : cells[0]).with_comma) {
      return false;
    }
    cannot_be_two = cannot_be_two || cells.size() == 1 || (cells[1].size() > 1 && cells[1].front() == '0');
  }
  const bool headed = first != records.begin();
  if (headed && (std::prev(first)->width() == 1 || !cannot_be_two)) {
    return std::prev(first)->width() == 1;
  }
  // What is left above the numbers may be two headings, or a title with a comma.
  if (headed || !cannot_be_two) {
    refuse_line(path, first->line,
                R"(ambiguous: is this two columns, or one with decimal commas? Add a header row, or state )"
                R"("delimiter": "," or "decimal": "," beside the file's name)");
  }
  return true;
}

/// Empty if quotes are broken under this delimiter; they may be sound under another.
std::vector<Record> sample_records(std::string_view text, char delimiter) {
  try {
    return split_records(text, delimiter, "", kSampledRecords);
  } catch (const InputError&) {
    return {};
  }
}

/// For a table that no delimiter reads: under the likeliest, the fault gets its line.
char likeliest_delimiter(std::string_view text) {
  const std::size_t place = text.substr(0, 4096).find_first_of(";\t");
  return place == std::string_view::npos ? ',' : text[place];
}

/// Goes by the last sampled row, since a title may hold any punctuation.
char delimiter_of_numbers(std::string_view text, const std::string& path, char decimal) {
  for (const char delimiter : {';', '\t'}) {
    const std::vector<Record> records = sample_records(text, delimiter);
    if (!records.empty() && records.back().cells.size() > 1) {
      return delimiter;
    }
  }
  const std::vector<Record> records = sample_records(text, ',');
  if (records.empty()) {
    return likeliest_delimiter(text);
  }
  if (std::none_of(records.begin(), records.end(), [](const Record& record) {
        return record.cells.size() > 1 && starts_with_number(record);
      })) {
    return records.back().cells.size() == 1 ? kNoDelimiter : ',';
  }
  if (decimal == '.' || records.back().cells.back().empty()) {
    return ',';
  }
  const bool stated_commas = decimal == ',' && text.find('"') == std::string_view::npos;
  return stated_commas || is_one_column_of_decimal_commas(records, path) ? kNoDelimiter : ',';
}

char delimiter_of_headings(std::string_view text, const std::set<std::string>& expected) {
  std::optional<Layout> best;
  bool one_heading = false;
  for (const char delimiter : {'\t', ';', ','}) {
    const std::vector<Record> records = sample_records(text, delimiter);
    if (records.empty()) {
      continue;
    }
    const Layout layout = judge_layout(records, delimiter, expected);
    if (!best || std::tie(layout.matches, layout.header_width, layout.regular_rows) >
                     std::tie(best->matches, best->header_width, best->regular_rows)) {
      best = layout;
      one_heading = layout.matches > 0 && records[layout.header].cells.size() == 1;
    }
  }
  if (!best || (best->matches == 0 && best->regular_rows == 0)) {
    return likeliest_delimiter(text);
  }
  return one_heading ? kNoDelimiter : best->delimiter;
}

}  // namespace

Table::Table(std::string_view text, std::string path, const std::vector<std::string>& expected,
             TableFormat format)
    : path_(std::move(path)), format_(format) {
  // Spreadsheets write and honour a first line such as "sep=;".
  if (text.starts_with("sep=") && text.size() > 5 && text[5] == '\n') {
    format_.delimiter = format_.delimiter != 0 ? format_.delimiter : text[4];
    text.remove_prefix(5);
  }
  std::set<std::string> headings;
  for (const std::string& name : expected) {
    headings.insert(fold_heading(name));
  }
  if (format_.delimiter == 0) {
    format_.delimiter = expected.empty() ? delimiter_of_numbers(text, path_, format_.decimal)
                                         : delimiter_of_headings(text, headings);
  }
  rows_ = split_records(text, format_.delimiter, path_, std::numeric_limits<std::size_t>::max());
  if (rows_.empty()) {
    refuse_line(path_, 1, "the file is empty");
  }
  auto first_row = rows_.begin();
  if (expected.empty()) {
    // A title may hold a number too, but is seldom as wide as the table.
    const std::size_t last_width = rows_.back().width();
    first_row = std::find_if(rows_.begin(), rows_.end(), [&](const Record& row) {
      return holds_number(row) && (row.width() == last_width || starts_with_number(row));
    });
  } else {
    first_row += static_cast<std::ptrdiff_t>(judge_layout(rows_, format_.delimiter, headings).header) + 1;
  }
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
    columns_.emplace(fold_heading(header_.cells[column]), column);
  }
  check_last_row();
  check_widths();
  if (width_ == 1) {
    check_single_column();
  }
  settle_decimal_mark();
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
  for (const Record& row : rows_) {
    if (row.empty_cell_line > 0 && (&row != &rows_.front() || !header_.cells.empty())) {
      refuse({row.empty_cell_line}, 0, "the cell is empty");
    }
  }
}

void Table::check_last_row() const {
  const std::vector<std::string>& cells = rows_.back().cells;
  const auto column = static_cast<std::size_t>(
      std::find_if(cells.begin(), cells.end(), [](const auto& cell) { return !cell.empty(); }) -
      cells.begin());
  const auto labelled_alike = [&](const Record& row) {
    return column < row.cells.size() && row.cells[column] == cells[column];
  };
  if (names_a_summary(cells[column]) && std::count_if(rows_.begin(), rows_.end(), labelled_alike) == 1) {
    refuse(rows_.back(), column,
           in_quotes(cells[column]) + " looks like a row of totals; remove it, or rename it");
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
  std::vector<std::size_t> exact;
  std::vector<std::size_t> alike;
  for (auto entry = first; entry != last; ++entry) {
    (header_.cells[entry->second] == name ? exact : alike).push_back(entry->second);
  }
  const std::vector<std::size_t>& found = exact.empty() ? alike : exact;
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
