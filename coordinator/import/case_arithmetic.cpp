#include "coordinator/import/case_arithmetic.hpp"

#include <algorithm>
#include <array>
#include <cctype>
#include <charconv>
#include <cmath>
#include <numbers>
#include <numeric>
#include <utility>
#include <vector>

#include "agent/model/limits.hpp"
#include "agent/shared/input/text_file.hpp"

namespace saddlenet {
namespace {

using Numbers = std::map<std::string, double, std::less<>>;

/// What each of MATPOWER's functions returns, in its order.
struct ColumnNames {
  std::string_view function;
  std::string_view names;
  std::vector<double> values;
};

const std::array<ColumnNames, 4>& column_names() {
  static const std::array<ColumnNames, 4> all{
      {{"idx_bus",
        "PQ PV REF NONE BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN LAM_P LAM_Q MU_VMAX "
        "MU_VMIN",
        {1, 2, 3, 4, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17}},
       {"idx_brch",
        "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS PF QF PT QT MU_SF MU_ST ANGMIN "
        "ANGMAX "
        "MU_ANGMIN MU_ANGMAX",
        {1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 14, 15, 16, 17, 18, 19, 12, 13, 20, 21}},
       {"idx_gen",
        "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN MU_PMAX MU_PMIN MU_QMAX MU_QMIN PC1 PC2 "
        "QC1MIN QC1MAX "
        "QC2MIN QC2MAX RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF",
        {1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 22, 23, 24, 25, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20, 21}},
       {"idx_cost", "PW_LINEAR POLYNOMIAL MODEL STARTUP SHUTDOWN NCOST COST", {1, 2, 1, 2, 3, 4, 5}}}};
  return all;
}

std::vector<std::string> listed_names(std::string_view list) {
  std::vector<std::string> names;
  while (!list.empty()) {
    const std::string_view name = list.substr(0, list.find_first_of("[], \t\r"));
    if (!name.empty()) {
      names.emplace_back(name);
    }
    list.remove_prefix(std::min(list.size(), name.size() + 1));
  }
  return names;
}

struct NotArithmetic {};

void require_arithmetic(bool holds) {
  if (!holds) {
    throw NotArithmetic();
  }
}

/// Row by row.
struct Cells {
  std::vector<double> values;
  std::size_t columns = 1;

  [[nodiscard]] bool is_number() const { return values.size() == 1; }
  [[nodiscard]] double at(std::size_t place) const { return values[is_number() ? 0 : place]; }
};

struct Selection {
  std::vector<double*> cells;
  std::size_t columns = 1;
};

/// Evaluates as it reads, with MATLAB's precedence. Throws NotArithmetic.
class Evaluator {
 public:
  Evaluator(std::string_view text, CaseFile& file, const Numbers& numbers, std::size_t& work)
      : text_(text), file_(file), numbers_(numbers), work_(work) {}

  Cells whole_value() {
    Cells value = sum();
    require_arithmetic(at_end());
    return value;
  }

  Selection whole_selection() {
    Selection chosen = select(table_named(name()));
    require_arithmetic(at_end());
    return chosen;
  }

 private:
  bool at_end() {
    text_.remove_prefix(std::min(text_.size(), text_.find_first_not_of(" \t\r")));
    return text_.empty();
  }

  bool take(std::string_view mark) {
    const bool found = !at_end() && text_.starts_with(mark);
    text_.remove_prefix(found ? mark.size() : 0);
    return found;
  }

  std::string_view name() {
    at_end();
    std::size_t length = 0;
    const auto letter = [&](std::size_t place) { return place < text_.size() ? text_[place] & 0xFF : 0; };
    while (std::isalnum(letter(length)) != 0 || letter(length) == '_' ||
           (letter(length) == '.' && std::isalpha(letter(length + 1)) != 0)) {
      ++length;
    }
    return std::exchange(text_, text_.substr(length)).substr(0, length);
  }

  void count(std::size_t cells) {
    work_ += cells;
    require_arithmetic(work_ <= 10 * limits::kTableCells);
  }

  template <class Operation>
  Cells combine(const Cells& left, const Cells& right, Operation operation) {
    require_arithmetic(left.is_number() || right.is_number() ||
                       (left.columns == right.columns && left.values.size() == right.values.size()));
    Cells result = left.is_number() ? right : left;
    count(result.values.size());
    for (std::size_t place = 0; place < result.values.size(); ++place) {
      result.values[place] = operation(left.at(place), right.at(place));
    }
    return result;
  }

  Cells sum() {
    require_arithmetic(++depth_ < limits::kExpressionDepth);
    Cells value = product();
    for (bool adds = false; (adds = take("+")) || take("-");) {
      value = combine(value, product(), [adds](double a, double b) { return adds ? a + b : a - b; });
    }
    --depth_;
    return value;
  }

  Cells product() {
    Cells value = signed_factor(&Evaluator::power);
    while (true) {
      const bool entrywise = text_.starts_with(".*") || text_.starts_with("./");
      text_.remove_prefix(entrywise ? 1 : 0);
      const bool multiplies = take("*");
      if (!multiplies && !take("/")) {
        return value;
      }
      const Cells factor = signed_factor(&Evaluator::power);
      // Between two matrices these would be linear algebra.
      require_arithmetic(entrywise || factor.is_number() || (multiplies && value.is_number()));
      value = combine(value, factor, [multiplies](double a, double b) { return multiplies ? a * b : a / b; });
    }
  }

  Cells signed_factor(Cells (Evaluator::*read)()) {
    const bool negative = take("-");
    take("+");
    Cells value = (this->*read)();
    at_end();
    return negative ? combine({{0}}, value, std::minus{}) : value;
  }

  Cells power() {
    Cells value = operand();
    for (bool entrywise = false; (entrywise = take(".^")) || take("^");) {
      const Cells exponent = signed_factor(&Evaluator::operand);
      require_arithmetic(entrywise || (value.is_number() && exponent.is_number()));
      value = combine(value, exponent, [](double a, double b) { return std::pow(a, b); });
    }
    return value;
  }

  Cells in_brackets() {
    require_arithmetic(take("("));
    Cells value = sum();
    require_arithmetic(take(")"));
    return value;
  }

  Cells operand() {
    require_arithmetic(!at_end());
    if (text_.front() == '(') {
      return in_brackets();
    }
    if (text_.front() == '.' || (text_.front() >= '0' && text_.front() <= '9')) {
      double value = 0;
      const auto [stop, error] = std::from_chars(text_.data(), text_.data() + text_.size(), value);
      require_arithmetic(error == std::errc{});
      text_.remove_prefix(stop - text_.data());
      // In 2./x the point is the operator's.
      if (stop[-1] == '.' && text_.find_first_of("*/^") == 0) {
        text_ = {stop - 1, text_.size() + 1};
      }
      return {{value}};
    }
    const std::string_view word = name();
    if (const auto known = numbers_.find(word); known != numbers_.end()) {
      return {{known->second}};
    }
    if (const Function function = function_named(word)) {
      return combine(in_brackets(), {{0}}, [function](double value, double) { return function(value); });
    }
    const Selection chosen = select(table_named(word));
    Cells value{{}, chosen.columns};
    for (const double* cell : chosen.cells) {
      value.values.push_back(*cell);
    }
    return value;
  }

  using Function = double (*)(double);

  static Function function_named(std::string_view word) {
    static const std::map<std::string_view, Function> functions{
        {"sqrt", std::sqrt}, {"abs", std::fabs}, {"exp", std::exp}, {"log", std::log},
        {"sin", std::sin},   {"cos", std::cos},  {"tan", std::tan}, {"asin", std::asin},
        {"acos", std::acos}, {"atan", std::atan}};
    const auto found = functions.find(word);
    return found == functions.end() ? nullptr : found->second;
  }

  CaseTable& table_named(std::string_view word) {
    const auto found = file_.find(word.substr(word.find('.') + 1));
    require_arithmetic(found != file_.end() && !found->second.rows.empty());
    return found->second;
  }

  /// From 0.
  std::vector<std::size_t> places(std::size_t end) {
    std::vector<std::size_t> chosen;
    if (take(":")) {
      chosen.resize(end);
      std::iota(chosen.begin(), chosen.end(), 0);
      return chosen;
    }
    const bool listed = take("[");
    require_arithmetic(++depth_ < limits::kExpressionDepth);
    do {
      const Cells index = listed ? operand() : sum();
      const double place = index.values.front();
      require_arithmetic(index.is_number() && place >= 1 && place <= static_cast<double>(end) &&
                         place == std::floor(place));
      chosen.push_back(static_cast<std::size_t>(place) - 1);
    } while (listed && (take(",") || !take("]")));
    --depth_;
    return chosen;
  }

  Selection select(CaseTable& table) {
    std::vector<CaseRow>& rows = table.rows;
    if (!take("(")) {
      require_arithmetic(rows.size() == 1 && rows.front().cells.size() == 1);
      return {{rows.front().cells.data()}};
    }
    const std::vector<std::size_t> chosen_rows = places(rows.size());
    require_arithmetic(take(","));
    const std::vector<std::size_t> columns = places(rows.front().cells.size());
    require_arithmetic(take(")"));
    count(chosen_rows.size() * columns.size());
    Selection chosen{{}, columns.size()};
    for (const std::size_t row : chosen_rows) {
      require_arithmetic(rows[row].cells.size() == rows.front().cells.size());
      for (const std::size_t column : columns) {
        chosen.cells.push_back(&rows[row].cells[column]);
      }
    }
    return chosen;
  }

  std::string_view text_;
  CaseFile& file_;
  const Numbers& numbers_;
  std::size_t& work_;
  int depth_ = 0;
};

}  // namespace

CaseArithmetic::CaseArithmetic(CaseFile& file)
    : file_(file),
      numbers_{{"pi", std::numbers::pi}, {"Inf", HUGE_VAL}, {"inf", HUGE_VAL}, {"true", 1}, {"false", 0}} {}

std::optional<double> CaseArithmetic::number(std::string_view text) {
  try {
    const Cells value = Evaluator(text, file_, numbers_, work_).whole_value();
    return value.is_number() ? std::optional(value.values.front()) : std::nullopt;
  } catch (const NotArithmetic&) {
    return std::nullopt;
  }
}

void CaseArithmetic::assign(std::string_view target, std::string_view value) {
  const std::optional<double> single = number(value);
  const std::vector<std::string> names = listed_names(target.substr(0, target.find_first_of("({")));
  const auto* function =
      std::ranges::find(column_names(), trimmed(value.substr(0, value.find("()"))), &ColumnNames::function);
  for (std::size_t place = 0; place < names.size(); ++place) {
    if (function != column_names().end() && place < function->values.size()) {
      numbers_[names[place]] = function->values[place];
    } else if (single && names[place] == target) {
      numbers_[names[place]] = *single;
    } else {
      numbers_.erase(names[place]);
    }
  }
}

void CaseArithmetic::define_constants() {
  for (const ColumnNames& columns : column_names()) {
    assign(columns.names, columns.function);
  }
}

bool CaseArithmetic::change_table(std::string_view target, std::string_view value) {
  try {
    const Cells result = Evaluator(value, file_, numbers_, work_).whole_value();
    const Selection chosen = Evaluator(target, file_, numbers_, work_).whole_selection();
    require_arithmetic(result.is_number() ||
                       (result.columns == chosen.columns && result.values.size() == chosen.cells.size()));
    for (std::size_t place = 0; place < chosen.cells.size(); ++place) {
      *chosen.cells[place] = result.at(place);
    }
    return true;
  } catch (const NotArithmetic&) {
    return false;
  }
}

}  // namespace saddlenet
