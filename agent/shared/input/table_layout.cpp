#include "agent/shared/input/table_layout.hpp"

#include <algorithm>
#include <functional>
#include <map>
#include <optional>
#include <span>
#include <tuple>

#include "agent/model/input_error.hpp"
#include "agent/shared/input/cell.hpp"
#include "agent/shared/input/extra_rows.hpp"
#include "agent/shared/input/text_file.hpp"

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

bool starts_with_number(const Record& record) { return is_meant_as_number(record.cells.front()); }

std::size_t count_headings(const Record& record, const std::set<std::string>& expected) {
  return std::ranges::count_if(record.cells, [&](const auto& cell) {
    return std::ranges::any_of(heading_names(cell), [&](const std::string& name) {
      return expected.contains(name) || expected.contains(name.substr(0, name.find('[')));
    });
  });
}

/// Whether it heads a series of readings, unlike the keys and values of a preamble.
bool heads_series(std::span<const Record> records) {
  return records.size() > 2 && !records[0].holds_number() && starts_with_number(records[1]) &&
         starts_with_number(records[2]) && records[1].width() == records[0].width();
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
  // A preamble or a footer may name a heading too, but has fewer numbers below it.
  const auto sampled =
      records.begin() + static_cast<std::ptrdiff_t>(std::min(records.size(), kSampledRecords));
  std::ptrdiff_t most_below = 0;
  for (auto record = records.begin(); record != sampled; ++record) {
    const std::size_t matches = count_headings(*record, expected);
    const std::ptrdiff_t below =
        std::find_if_not(record + 1, sampled, std::mem_fn(&Record::holds_number)) - (record + 1);
    const bool gives_units = record == records.begin() + static_cast<std::ptrdiff_t>(layout.header) + 1 &&
                             record + 1 != sampled && record->width() < layout.header_width &&
                             is_row_of_units(*record, record[1]);
    const bool rivals = matches > 0 && !gives_units && matches == layout.matches && !record->holds_number() &&
                        record->cells != records[layout.header].cells;
    if (matches > layout.matches ||
        (rivals && (record->width() > layout.header_width || (below > 0 && below >= most_below)))) {
      layout = {delimiter, matches, record->width(), static_cast<std::size_t>(record - records.begin()),
                layout.regular_rows};
      most_below = below;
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
    std::vector<Record> records = split_records(text, delimiter, "", kSampledRecords);
    while (records.size() > 2 && is_prose(records.back())) {
      records.pop_back();
    }
    return records;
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

char find_delimiter(std::string_view text, const std::set<std::string>& expected, const std::string& path,
                    char decimal) {
  return expected.empty() ? delimiter_of_numbers(text, path, decimal) : delimiter_of_headings(text, expected);
}

std::size_t find_first_row(const std::vector<Record>& records, const std::set<std::string>& expected) {
  if (!expected.empty()) {
    const Layout layout = judge_layout(records, kNoDelimiter, expected);
    // Of several tables it is the first with those headings, however far down it starts.
    for (std::size_t place = 0; place < (layout.matches > 0 ? layout.header : records.size()); ++place) {
      if (heads_series(std::span(records).subspan(place)) &&
          count_headings(records[place], expected) >= std::max<std::size_t>(layout.matches, 1)) {
        return place + 1;
      }
    }
    return layout.header + 1;
  }
  // A title may hold a number too, but is seldom as wide as the table.
  const auto last = std::find_if(records.rbegin(), records.rend(), starts_with_number);
  const std::size_t last_width = (last == records.rend() ? records.back() : *last).width();
  const auto is_data = [&](const Record& row) {
    return row.holds_number() && (row.width() == last_width || starts_with_number(row));
  };
  auto first = std::ranges::find_if(records, is_data);
  // Keys and values above a header are no data.
  const auto numbers = std::ranges::find_if(records, starts_with_number);
  if (numbers != records.end() && numbers > first && !std::prev(numbers)->holds_number()) {
    first = numbers;
  }
  return first - records.begin();
}

}  // namespace saddlenet
