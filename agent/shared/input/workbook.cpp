#include "agent/shared/input/workbook.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <chrono>
#include <cmath>
#include <filesystem>
#include <map>
#include <set>
#include <utility>

#include "agent/model/faults.hpp"
#include "agent/model/limits.hpp"
#include "agent/shared/input/cell.hpp"
#include "agent/shared/input/text_file.hpp"
#include "agent/shared/input/xml_archive.hpp"

namespace saddlenet {
namespace {

template <class Number>
std::optional<Number> parsed(std::string_view text, int base = 10) {
  Number value{};
  std::from_chars_result read{};
  if constexpr (std::is_integral_v<Number>) {
    read = std::from_chars(text.data(), text.data() + text.size(), value, base);
  } else {
    read = std::from_chars(text.data(), text.data() + text.size(), value);
  }
  return read.ec == std::errc{} && read.ptr == text.data() + text.size() ? std::optional(value)
                                                                         : std::nullopt;
}

/// What a cell's format shows of its number. With neither it is a plain number.
struct DateParts {
  bool date = false;
  bool time = false;
  bool elapsed = false;  ///< The hours do not wrap at midnight.
};

DateParts parts_of_built_in(int format) {
  const auto within = [format](int first, int last) { return format >= first && format <= last; };
  return {within(14, 17) || format == 22 || within(27, 31) || format == 36 || within(50, 58),
          within(18, 22) || within(32, 35) || within(45, 47), format == 46};
}

DateParts parts_of_code(std::string_view code) {
  std::string letters;
  for (std::size_t place = 0; place < code.size() && code[place] != ';'; ++place) {
    const char letter = code[place];
    if (letter == '"' || letter == '[') {
      place = std::min(code.find(letter == '"' ? '"' : ']', place + 1), code.size());
    } else if (letter == '\\' || letter == '_' || letter == '*') {
      ++place;
    } else {
      letters += letter;
    }
  }
  const bool elapsed = code.starts_with("[h") || code.starts_with("[H");
  const bool time = elapsed || letters.find_first_of("hHsS") != std::string::npos;
  const bool date = letters.find_first_of(time ? "yYdD" : "yYdDmM") != std::string::npos;
  return letters.find('#') == std::string::npos ? DateParts{date, time, elapsed} : DateParts{};
}

std::string moment_text(double days, DateParts parts, bool from_1904) {
  namespace chrono = std::chrono;
  constexpr std::int64_t kDaySeconds = 86'400;
  const std::int64_t seconds = std::llround(days * kDaySeconds);
  const std::int64_t of_day = parts.elapsed ? seconds : seconds % kDaySeconds;
  std::string time = fmt::format("{:02}:{:02}", of_day / 3600, of_day / 60 % 60);
  time += of_day % 60 == 0 ? "" : fmt::format(":{:02}", of_day % 60);
  if (!parts.date || seconds < kDaySeconds) {
    return time;
  }
  // Day 60 is the 29th of February 1900, which never was.
  const chrono::sys_days origin =
      from_1904 ? chrono::year{1904} / 1 / 1 : chrono::year{1899} / 12 / (days < 60 ? 31 : 30);
  const chrono::year_month_day day = origin + chrono::days(seconds / kDaySeconds);
  return fmt::format("{:04}-{:02}-{:02}{}", static_cast<int>(day.year()), static_cast<unsigned>(day.month()),
                     static_cast<unsigned>(day.day()), parts.time || of_day != 0 ? " " + time : "");
}

/// Collects a string's runs, without their phonetic readings.
class TextRuns {
 public:
  void on_start(std::string_view name) { phonetic_ = phonetic_ || name == "rPh"; }
  void on_end(std::string_view name, const std::string& text) {
    phonetic_ = phonetic_ && name != "rPh";
    text_ += name == "t" && !phonetic_ ? text : "";
  }

  /// Control characters are written as _x000D_.
  std::string take() {
    constexpr int kHexadecimal = 16;
    constexpr std::size_t kEscapeLength = 7;
    std::string text;
    for (std::string_view rest = text_; !rest.empty();) {
      const bool escaped = rest.starts_with("_x00") && rest.size() >= kEscapeLength && rest[6] == '_';
      const int code = escaped ? parsed<int>(rest.substr(4, 2), kHexadecimal).value_or(0) : 0;
      const bool decoded = code > 0 && code < 0x80;
      text.append(code == '\r' ? 0 : 1, decoded ? static_cast<char>(code) : rest.front());
      rest.remove_prefix(decoded ? kEscapeLength : 1);
    }
    text_.clear();
    return composed(std::string(trimmed(text)));
  }

 private:
  std::string text_;
  bool phonetic_ = false;
};

class SheetReader {
 public:
  SheetReader(std::string bytes, const std::string& path) : archive_(std::move(bytes), path) {}

  std::vector<Record> read(const std::optional<std::string>& sheet) {
    const std::string book = archive_.has("_rels/.rels") ? targets_of("")["officeDocument"] : "";
    if (!book.ends_with(".xml") || book.starts_with("word/")) {
      archive_.refuse("this archive is no .xlsx workbook; save the sheet as .xlsx or CSV");
    }
    std::map<std::string, std::string> targets = targets_of(book);
    const std::vector<std::string> ids = find_sheets(book, sheet, targets);
    if (targets.contains("sharedStrings")) {
      read_strings(targets["sharedStrings"]);
    }
    if (targets.contains("styles")) {
      read_styles(targets["styles"]);
    }
    for (auto id = ids.begin(); id != ids.end() && rows_.empty(); ++id) {
      row_ = {};
      archive_.read(targets[*id],
                    {[this](const XmlElement& element) { on_start(element); },
                     [this](std::string_view name, const std::string& text) { on_end(name, text); }});
    }
    // XlsxWriter saves 0 for each formula, and asks whoever opens the file to calculate them.
    if (calculates_on_load_ &&
        std::ranges::none_of(formulas_, [](const auto& own) { return own.second.has_value; })) {
      for (const auto& [column, formulas] : std::exchange(formulas_, {})) {
        for (const std::size_t row : formulas.zeros) {
          if (row < rows_.size() && column < rows_[row].cells.size()) {
            rows_[row].cells[column] = kUncalculatedCell;
          }
        }
      }
    }
    return std::move(rows_);
  }

  /// Where some formulas have real values: the first line of a column in which none has.
  [[nodiscard]] std::optional<int> doubtful_zeros() const {
    for (const auto& [column, formulas] : formulas_) {
      if (calculates_on_load_ && !formulas.has_value && formulas.zeros.size() > 1) {
        return formulas.first_line;
      }
    }
    return std::nullopt;
  }

 private:
  /// The parts that this one refers to, both by their ids and by their kinds.
  std::map<std::string, std::string> targets_of(const std::filesystem::path& part) {
    const std::filesystem::path folder = part.parent_path();
    std::map<std::string, std::string> targets;
    archive_.read(folder / "_rels" / (part.filename().string() + ".rels"), {[&](const XmlElement& element) {
                    const std::string_view kind = element["Type"];
                    std::string target(element["Target"]);
                    std::ranges::replace(target, '\\', '/');
                    target = (folder / target).lexically_normal().relative_path();
                    if (kind.ends_with("/worksheet")) {
                      worksheets_.insert(target);
                    }
                    targets[std::string(element["Id"])] = target;
                    targets[std::string(kind.substr(kind.rfind('/') + 1))] = target;
                  }});
    return targets;
  }

  /// The id of the one that is wanted, or those of all that show.
  std::vector<std::string> find_sheets(const std::string& book, const std::optional<std::string>& wanted,
                                       std::map<std::string, std::string>& targets) {
    const auto is_set = [](std::string_view flag) { return flag == "1" || flag == "true"; };
    std::vector<std::string> names;
    std::vector<std::string> ids;
    std::vector<std::string> visible;
    archive_.read(book, {[&](const XmlElement& element) {
                    if (const std::string id(element["id"]);
                        element.name == "sheet" && worksheets_.contains(targets[id])) {
                      names.push_back(composed(std::string(element["name"])));
                      ids.push_back(id);
                      if (element["state"].empty() || element["state"] == "visible") {
                        visible.push_back(id);
                      }
                    }
                    from_1904_ = from_1904_ || (element.name == "workbookPr" && is_set(element["date1904"]));
                    calculates_on_load_ = calculates_on_load_ ||
                                          (element.name == "calcPr" && is_set(element["fullCalcOnLoad"]));
                  }});
    if (!wanted) {
      if (visible.empty()) {
        archive_.refuse(R"(the workbook shows no sheet of cells; a hidden one can be named with "sheet")");
      }
      return visible;
    }
    auto found = std::ranges::find(names, *wanted);
    found = found != names.end() ? found : std::ranges::find(names, fold_heading(*wanted), fold_heading);
    if (found == names.end()) {
      archive_.refuse("no sheet of cells is named " + in_quotes(*wanted) +
                      hint_among(*wanted, {names.begin(), names.end()}));
    }
    return {ids[found - names.begin()]};
  }

  void read_strings(const std::string& part) {
    archive_.read(part, {[this](const XmlElement& element) { runs_.on_start(element.name); },
                         [this](std::string_view name, const std::string& text) {
                           runs_.on_end(name, text);
                           if (name == "si") {
                             archive_.count_bytes(sizeof(std::string));
                             strings_.push_back(runs_.take());
                           }
                         }});
  }

  void read_styles(const std::string& part) {
    std::map<int, DateParts> own_formats;
    bool of_cells = false;
    archive_.read(
        part, {[&](const XmlElement& element) {
                 const int format = parsed<int>(element["numFmtId"]).value_or(0);
                 of_cells = of_cells || element.name == "cellXfs";
                 if (element.name == "numFmt" && styles_.empty()) {
                   own_formats[format] = parts_of_code(element["formatCode"]);
                 } else if (element.name == "xf" && of_cells) {
                   const auto own = own_formats.find(format);
                   styles_.push_back(own == own_formats.end() ? parts_of_built_in(format) : own->second);
                 }
               },
               [&](std::string_view name, const std::string&) { of_cells = of_cells && name != "cellXfs"; }});
  }

  void on_start(const XmlElement& element) {
    constexpr int kMostRows = 1 << 24;
    runs_.on_start(element.name);
    if (element.name == "row") {
      const int line = parsed<int>(element["r"]).value_or(row_.line + 1);
      if (line <= row_.line || line > kMostRows) {
        archive_.refuse("the workbook is damaged: its rows are out of order");
      }
      row_ = {line, {}};
      next_column_ = 0;
    } else if (element.name == "c") {
      std::size_t number = 0;
      for (const char letter : element["r"].substr(0, 3)) {
        number = letter >= 'A' && letter <= 'Z' ? 26 * number + (letter - 'A' + 1) : number;
      }
      cell_ = {number > 0 ? number - 1 : next_column_, std::string(element["t"]),
               parsed<std::size_t>(element["s"]).value_or(0)};
      next_column_ = cell_.column + 1;
    }
  }

  void on_end(std::string_view name, const std::string& text) {
    runs_.on_end(name, text);
    if (name == "v") {
      cell_.value = trimmed(text);
    } else if (name == "f") {
      cell_.has_formula = true;
    } else if (name == "c") {
      put(cell_text());
      note_formula();
    } else if (name == "row" && !row_.cells.empty()) {
      const int next_line = rows_.empty() ? 1 : rows_.back().line + 1;
      row_.blank_line = row_.line > next_line ? next_line : 0;
      rows_.push_back(std::exchange(row_, {row_.line, {}}));
    }
  }

  std::string cell_text() {
    constexpr double kLastDay = 2'958'465;
    if (cell_.type == "inlineStr") {
      return runs_.take();
    }
    if (cell_.value.empty()) {
      return cell_.has_formula && cell_.type != "str" ? std::string(kUncalculatedCell) : "";
    }
    if (cell_.type == "s") {
      const std::size_t place = parsed<std::size_t>(cell_.value).value_or(strings_.size());
      if (place >= strings_.size()) {
        archive_.refuse(fmt::format("the workbook is damaged: row {} names a text that it lacks", row_.line));
      }
      archive_.count_bytes(strings_[place].size());
      return strings_[place];
    }
    const auto number = cell_.type.empty() || cell_.type == "n" ? parsed<double>(cell_.value) : std::nullopt;
    const DateParts parts = cell_.style < styles_.size() ? styles_[cell_.style] : DateParts{};
    if (number && (parts.date || parts.time) && *number >= 0 && *number < kLastDay) {
      return moment_text(*number, parts, from_1904_);
    }
    cell_.is_number = number.has_value();
    return number ? fmt::format("{}", *number) : composed(cell_.value);
  }

  void note_formula() {
    if (cell_.has_formula && !cell_.value.empty()) {
      Formulas& column = formulas_.try_emplace(cell_.column, Formulas{row_.line}).first->second;
      if (cell_.value == "0" && cell_.type != "s") {
        column.zeros.push_back(rows_.size());
      } else {
        column.has_value = true;
      }
    }
  }

  void put(std::string text) {
    if (text.empty()) {
      return;
    }
    cell_count_ += std::max(cell_.column, row_.cells.size()) - row_.cells.size() + 1;
    if (cell_count_ > limits::kTableCells) {
      archive_.refuse(fmt::format("the sheet has more cells than the limit of {}", limits::kTableCells));
    }
    row_.cells.resize(std::max(row_.cells.size(), cell_.column + 1));
    row_.cells[cell_.column] = std::move(text);
    row_.typed.resize(row_.cells.size());
    row_.typed[cell_.column] = cell_.is_number;
  }

  /// Those of one column.
  struct Formulas {
    int first_line = 0;
    bool has_value = false;          ///< Other than 0.
    std::vector<std::size_t> zeros;  ///< Their places in `rows_`.
  };

  struct Cell {
    std::size_t column = 0;
    std::string type;
    std::size_t style = 0;
    std::string value;
    bool has_formula = false;
    bool is_number = false;
  };

  XmlArchive archive_;
  std::set<std::string> worksheets_;
  bool calculates_on_load_ = false;
  std::map<std::size_t, Formulas> formulas_;
  bool from_1904_ = false;
  std::vector<std::string> strings_;
  std::vector<DateParts> styles_;
  TextRuns runs_;
  Cell cell_;
  std::size_t next_column_ = 0;
  std::size_t cell_count_ = 0;
  Record row_;
  std::vector<Record> rows_;
};

}  // namespace

std::vector<Record> read_sheet(std::string bytes, const std::string& path,
                               const std::optional<std::string>& sheet, FaultList& faults) {
  SheetReader reader(std::move(bytes), path);
  std::vector<Record> rows = reader.read(sheet);
  if (const std::optional<int> line = reader.doubtful_zeros()) {
    faults.warn(
        fmt::format("{}:{}: every formula in one column was saved as 0, and may never have been calculated",
                    one_line(path), *line));
  }
  return rows;
}

}  // namespace saddlenet
