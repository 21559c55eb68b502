#include "agent/shared/input/records.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "agent/model/limits.hpp"
#include "agent/shared/input/text_file.hpp"

namespace saddlenet {
namespace {

/// Takes a cell's quoted part, with which `text` starts.
std::string take_quoted(std::string_view& text, const std::string& path, int line) {
  std::string cell;
  while (text.starts_with('"')) {
    const std::size_t closing = text.find('"', 1);
    if (closing == std::string_view::npos) {
      refuse_line(path, line, "a quote opens here and is never closed");
    }
    cell += text.substr(1, closing - 1);
    text.remove_prefix(closing + 1);
    cell += text.starts_with('"') ? "\"" : "";
  }
  return cell;
}

}  // namespace

std::size_t Record::width() const {
  std::size_t count = cells.size();
  while (count > 0 && cells[count - 1].empty()) {
    --count;
  }
  return count;
}

CellReadings Record::readings(std::size_t column) const {
  const CellReadings found = read_cell(cell(column));
  return is_typed(column) ? CellReadings{found.with_point, found.with_point} : found;
}

bool Record::holds_number() const { return std::ranges::any_of(cells, is_meant_as_number); }

std::vector<Record> split_records(std::string_view text, char delimiter, const std::string& path,
                                  std::size_t most) {
  std::vector<Record> records;
  std::size_t cell_count = 0;
  int line = 1;
  int empty_cell_line = 0;
  int blank_line = 0;
  const auto unquoted_part = [&] {
    const auto* end =
        std::find_if(text.begin(), text.end(), [&](char c) { return c == delimiter || c == '\n'; });
    return text.substr(0, end - text.begin());
  };
  while (!text.empty() && records.size() < most) {
    empty_cell_line = text.starts_with("\"\"\n") ? line : empty_cell_line;
    Record record{line, {}};
    for (bool more = true; more;) {
      if (++cell_count > limits::kTableCells) {
        refuse_line(path, line,
                    fmt::format("the table has more cells than the limit of {}", limits::kTableCells));
      }
      std::string_view part = unquoted_part();
      if (trimmed(part).starts_with('"')) {
        text.remove_prefix(part.find('"'));
        const std::string cell = take_quoted(text, path, line);
        part = unquoted_part();
        if (!trimmed(part).empty()) {
          refuse_line(path, line,
                      "text follows a closing quote; a quote inside a quoted cell is written twice");
        }
        line += static_cast<int>(std::count(cell.begin(), cell.end(), '\n'));
        record.cells.push_back(composed(std::string(trimmed(cell))));
      } else {
        record.cells.push_back(composed(std::string(trimmed(part))));
      }
      text.remove_prefix(part.size());
      more = !text.empty() && text.front() != '\n';
      text.remove_prefix(text.empty() ? 0 : 1);
    }
    ++line;
    if (record.width() > 0) {
      record.empty_cell_line = std::exchange(empty_cell_line, 0);
      record.blank_line = std::exchange(blank_line, 0);
      records.push_back(std::move(record));
    } else if (blank_line == 0) {
      blank_line = record.line;
    }
  }
  return records;
}

}  // namespace saddlenet
