#include "coordinator/import/case_file.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cctype>
#include <charconv>
#include <limits>
#include <utility>

#include "agent/model/faults.hpp"
#include "agent/model/limits.hpp"
#include "agent/shared/input/text_file.hpp"
#include "coordinator/import/case_arithmetic.hpp"

namespace saddlenet {
namespace {

constexpr std::string_view kWordLetters = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_.";
/// Stands for a line end that `...` cancelled, so that lines can still be counted.
constexpr char kContinued = '\r';

bool is_grid_field(std::string_view name) {
  constexpr std::array<std::string_view, 5> kFields{"baseMVA", "bus", "gen", "branch", "gencost"};
  return std::find(kFields.begin(), kFields.end(), name) != kFields.end();
}

/// The code alone: comments are dropped, and each string becomes one quote, or for a version its digit.
std::string strip_comments(std::string_view text) {
  std::string code;
  int block_depth = 0;
  while (!text.empty()) {
    const std::string_view line = text.substr(0, text.find('\n'));
    text.remove_prefix(std::min(text.size(), line.size() + 1));
    block_depth += trimmed(line) == "%{" ? 1 : 0;
    char ending = '\n';
    for (std::size_t i = 0; block_depth == 0 && i < line.size() && line[i] != '%' && line[i] != '#'; ++i) {
      if (line.substr(i).starts_with("...")) {
        ending = kContinued;
        break;
      }
      code += line[i];
      const bool transposes = i > 0 && (std::isalnum(static_cast<unsigned char>(line[i - 1])) != 0 ||
                                        line[i - 1] == ']' || line[i - 1] == ')' || line[i - 1] == '}');
      if (line[i] == '"' || (line[i] == '\'' && !transposes)) {
        const std::size_t closing = std::min(line.find(line[i], i + 1), line.size());
        code += line.substr(i + 1, closing - i - 1) == "1" ? "1" : "";
        i = closing;
      }
    }
    block_depth -= block_depth > 0 && trimmed(line) == "%}" ? 1 : 0;
    code += ending;
  }
  return code;
}

double case_number(std::string_view word) {
  word.remove_prefix(word.starts_with('+') ? 1 : 0);
  double value = 0;
  const auto [stop, error] = std::from_chars(word.data(), word.data() + word.size(), value);
  return error == std::errc{} && stop == word.data() + word.size() ? value
                                                                   : std::numeric_limits<double>::quiet_NaN();
}

class CaseParser {
 public:
  explicit CaseParser(const std::string& path) : path_(path) {}

  CaseFile parse(std::string_view code) {
    int line = 1;
    int first_line = 1;
    int depth = 0;
    std::size_t start = 0;
    for (std::size_t i = 0; i < code.size(); ++i) {
      const char c = code[i];
      depth += c == '[' || c == '{' || c == '(' ? 1 : 0;
      depth -= c == ']' || c == '}' || c == ')' ? 1 : 0;
      if (depth < 0 ||
          (c == '=' && depth > 0 && code.substr(start, i - start).find('=') != std::string_view::npos &&
           code[i + 1] != '=' && std::string_view("=<>~!").find(code[i - 1]) == std::string_view::npos)) {
        break;
      }
      line += c == '\n' || c == kContinued ? 1 : 0;
      if (depth == 0 && (c == '\n' || c == ';' || c == ',')) {
        statement(code.substr(start, i - start), first_line);
        start = i + 1;
        first_line = line;
      }
    }
    if (depth != 0) {
      refuse_line(path_, depth < 0 ? line : first_line,
                  depth < 0 ? "this bracket closes nothing" : "a bracket opens here and is never closed");
    }
    if (skipped_depth_ > 0) {
      refuse_line(path_, skipped_from_, "this `if` has no `end`");
    }
    return std::move(file_);
  }

 private:
  /// Whether the statement opens, is in, or closes a block behind a false `if`.
  bool skips(std::string_view word, std::string_view text, int line) {
    const bool opens = word == "if" || word == "for" || word == "while" || word == "switch" || word == "try";
    if (skipped_depth_ == 0 && opens) {
      if (word != "if" || arithmetic_.number(text.substr(word.size())) != 0.0) {
        refuse_code(line);
      }
      skipped_from_ = line;
    } else if (skipped_depth_ == 0) {
      return false;
    } else if (skipped_depth_ == 1 && (word == "else" || word == "elseif")) {
      refuse_code(line);
    }
    const bool closes =
        word == "end" || word == "endif" || word == "endfor" || word == "endwhile" || word == "endswitch";
    skipped_depth_ += opens ? 1 : closes ? -1 : 0;
    return true;
  }

  void statement(std::string_view text, int line) {
    text = trimmed(text);
    const std::string_view target = text.substr(0, text.find_first_not_of(kWordLetters));
    if (skips(target, text, line)) {
      return;
    }
    if (text == "define_constants") {
      arithmetic_.define_constants();
    }
    const std::size_t equals = text.find('=');
    if (equals == std::string_view::npos || target == "function") {
      return;
    }
    const std::string_view left = trimmed(text.substr(0, equals));
    if (target.empty()) {
      if (left.find("mpc") != std::string_view::npos && !file_.empty()) {
        refuse_code(line);
      }
      arithmetic_.assign(left, text.substr(equals + 1));
      return;
    }
    if (target == "mpc" && !file_.empty()) {
      refuse_code(line);
    }
    const std::size_t dot = target.find('.');
    const std::string name(dot == std::string_view::npos ? target : target.substr(dot + 1));
    const bool whole = left == target;
    std::string_view value = text.substr(equals + 1);
    value.remove_prefix(std::min(value.size(), value.find_first_not_of(" \t\r")));
    const bool matrix = value.starts_with('[') && value.find(']') + 1 == value.size();
    if (is_grid_field(name) && !whole && arithmetic_.change_table(left, value)) {
      return;
    }
    if (!is_grid_field(name) && dot == std::string_view::npos) {
      arithmetic_.assign(left, value);
    }
    if (is_grid_field(name) && (!whole || (!matrix && name != "baseMVA"))) {
      refuse_code(line);
    }
    if (is_grid_field(name) && file_.contains(name)) {
      refuse_line(path_, line,
                  fmt::format("duplicate {}: it is also set on line {}", name, file_.at(name).line));
    }
    const bool empty = matrix && trimmed(value.substr(1)).size() == 1;
    if ((dot != std::string_view::npos && !empty) || is_grid_field(name)) {
      CaseTable& table = file_[name] = {line, {}};
      if (matrix || name == "baseMVA") {
        const std::string_view lead = text.substr(0, text.size() - value.size());
        line += static_cast<int>(std::count(lead.begin(), lead.end(), kContinued));
        table.rows = rows(matrix ? value.substr(1, value.size() - 2) : value, line);
      }
      if (const auto number =
              arithmetic_.number(value.substr(name == "version" ? value.find_first_of("'\"") + 1 : 0))) {
        table.rows = {{line, {*number}}};
      }
    }
  }

  std::vector<CaseRow> rows(std::string_view text, int line) {
    std::vector<CaseRow> all;
    bool starts_row = true;
    while (!text.empty()) {
      const std::string_view word = text.substr(0, text.find_first_of(" \t,;\n\r"));
      if (word.empty()) {
        starts_row = starts_row || text.front() == ';' || text.front() == '\n';
        line += text.front() == '\n' || text.front() == kContinued ? 1 : 0;
        text.remove_prefix(1);
        continue;
      }
      if (++cells_ > limits::kTableCells) {
        refuse_line(path_, line,
                    fmt::format("the case has more cells than the limit of {}", limits::kTableCells));
      }
      if (std::exchange(starts_row, false)) {
        all.push_back({line, {}});
      }
      all.back().cells.push_back(case_number(word));
      text.remove_prefix(word.size());
    }
    return all;
  }

  [[noreturn]] void refuse_code(int line) const {
    refuse_line(
        path_, line,
        "this is code that computes the case's data, and only arithmetic on columns is evaluated; write it "
        "out as plain tables with MATPOWER's savecase");
  }

  const std::string& path_;
  CaseFile file_;
  CaseArithmetic arithmetic_{file_};
  int skipped_depth_ = 0;
  int skipped_from_ = 0;
  std::size_t cells_ = 0;
};

}  // namespace

CaseFile parse_case_file(std::string_view text, const std::string& path) {
  return CaseParser(path).parse(strip_comments(text) + "\n");
}

}  // namespace saddlenet
