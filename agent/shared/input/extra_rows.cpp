#include "agent/shared/input/extra_rows.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <optional>

#include "agent/model/faults.hpp"
#include "agent/shared/input/cell.hpp"
#include "agent/shared/input/text_file.hpp"
#include "agent/shared/input/units.hpp"

namespace saddlenet {
namespace {

constexpr std::string_view kDigits = "0123456789";

bool is_digit(char letter) { return letter >= '0' && letter <= '9'; }

/// A time or a date: digits on both sides of a colon, or of two other marks.
bool is_moment(std::string_view label) {
  int marks = 0;
  for (std::size_t place = 1; place + 1 < label.size(); ++place) {
    if (is_digit(label[place - 1]) && is_digit(label[place + 1])) {
      marks += label[place] == ':'                                                 ? 2
               : label[place] == '-' || label[place] == '/' || label[place] == '.' ? 1
                                                                                   : 0;
    }
  }
  return marks >= 2;
}

bool starts_with_moment(std::string_view label) { return is_moment(label) && is_digit(label.front()); }

bool is_summary_word(std::string_view word) {
  static constexpr std::array kWords = {
      "total",       "totals",        "subtotal",  "subtotals",      "sum",
      "average",     "mean",          "summe",     "gesamt",         "insgesamt",
      "gesamtsumme", "zwischensumme", "ergebnis",  "gesamtergebnis", "totale",
      "totali",      "totaal",        "subtotaal", "somme",          "somma",
      "soma",        "suma",          "summa",     "totalt",         "yhteensä",
      "razem",       "ogółem",        "celkem",    "spolu",          "összesen",
      "toplam",      "ukupno",        "jumlah",    "итого",          "Итого",
      "ИТОГО",       "всего",         "Всего",     "Разом",          "Σύνολο",
      "合計",        "合计",          "総計",      "总计",           "總計",
      "小計",        "小计",          "합계",      "소계",           "المجموع",
      "कुल",          "รวม",           "Σ"};
  return std::ranges::find(kWords, word) != kWords.end();
}

/// How many of a label's words are such as "total", and how many are not.
std::pair<int, int> count_summary_words(std::string_view label) {
  const std::string folded = fold_heading(label);
  std::pair<int, int> counts;
  for (std::string_view rest = folded; !rest.empty();) {
    const std::string_view word = rest.substr(0, rest.find_first_of("_:().,/"));
    if (!word.empty() && word != "grand") {
      ++(is_summary_word(word) ? counts.first : counts.second);
    }
    rest.remove_prefix(std::min(rest.size(), word.size() + 1));
  }
  return counts;
}

/// "Van 12" and "Van 3" have one pattern, as do all times of one form.
std::string pattern_of(std::string_view label) {
  std::string pattern;
  for (const char letter : label) {
    if (!is_digit(letter) || !pattern.ends_with('0')) {
      pattern += is_digit(letter) ? '0' : letter;
    }
  }
  return pattern;
}

/// A row is judged by its label, by how that compares with the others', and by its arithmetic.
class TotalsFinder {
 public:
  TotalsFinder(const std::vector<Record>& rows, const Record& header, char decimal, const std::string& path)
      : rows_(rows), header_(header), decimal_(decimal), path_(path) {
    // The labels are in the first column that is mostly text. A column of hours has one only in a total.
    const std::size_t width = std::max(header.width(), rows.front().width());
    for (std::size_t column = 0; column < width; ++column) {
      const auto is_text = [&](const Record& row) {
        return !row.cell(column).empty() && !number(row, column);
      };
      const auto sampled = rows.begin() + std::min<std::ptrdiff_t>(std::ssize(rows), 9);
      if (2 * std::count_if(rows.begin(), sampled, is_text) > sampled - rows.begin()) {
        labels_ = column;
        break;
      }
    }
    for (const Record& row : rows) {
      const std::string_view label = row.cell(labels_);
      ++patterns_[pattern_of(label)];
      moments_ += is_moment(label) ? 1 : 0;
      numbered_ += label.find_first_of(kDigits) != std::string_view::npos ? 1 : 0;
    }
  }

  std::vector<std::size_t> find(std::vector<std::string>& notices) {
    for (std::size_t place = 0; place < rows_.size() && rows_.size() > 1; ++place) {
      if (is_total(place, notices)) {
        found_.push_back(place);
      }
    }
    if (rows_.size() == 1 && is_only_summary_words(rows_.front().cell(labels_))) {
      refuse(rows_.front());
    }
    return found_;
  }

  [[nodiscard]] std::string describe(const Record& row) const {
    const std::string_view label = row.cell(labels_);
    return label.empty() ? "a row with no label" : in_quotes(label);
  }

 private:
  /// What a row's label says. Only one that can be no data's may head a mean.
  enum class Evidence : std::uint8_t { kNone, kWord, kNoData };

  struct Fit {
    int matching = 0;  ///< Columns that hold the sum, or the mean, of some rows.
    int others = 0;
    std::size_t terms = 0;
  };

  static bool is_only_summary_words(std::string_view label) {
    const auto [summary, other] = count_summary_words(label);
    return summary > 0 && other == 0;
  }

  [[nodiscard]] std::optional<double> number(const Record& row, std::size_t column) const {
    const auto [with_point, with_comma] = row.readings(column);
    return with_comma && (decimal_ == ',' || !with_point) ? with_comma : with_point;
  }

  /// Over the rows before `end`.
  double sum_before(std::size_t end, std::size_t column) {
    std::vector<double>& sums = sums_[column];
    for (sums.resize(std::max<std::size_t>(sums.size(), 1)); sums.size() <= end;) {
      sums.push_back(sums.back() + number(rows_[sums.size() - 1], column).value_or(0));
    }
    return sums[end];
  }

  /// Each term that was shown may have been rounded to as few decimals as the total.
  static bool agrees(std::string_view cell, double value, double expected, std::size_t terms) {
    const std::size_t mark = cell.find_last_of(".,");
    double unit = mark == std::string_view::npos ? 0 : 10;
    for (std::size_t place = mark; place < cell.size(); ++place) {
      unit /= 10;
    }
    const double rounding = std::min(unit * std::sqrt(terms) * 0.75, 0.02 * std::abs(expected));
    return std::abs(value - expected) <= std::max(rounding, 1e-9 * std::abs(expected));
  }

  /// Against the rows from `first` to `end`, less the totals among them.
  Fit fit(std::size_t place, std::size_t first, std::size_t end, Evidence evidence) {
    const Record& row = rows_[place];
    const auto inner = std::ranges::lower_bound(found_, first);
    Fit fit{.terms = end - first - (found_.end() - inner)};
    for (std::size_t column = 0; column < row.cells.size() && fit.terms > 0; ++column) {
      const std::optional<double> value = column == labels_ ? std::nullopt : number(row, column);
      if (!value) {
        continue;
      }
      double sum = sum_before(end, column) - sum_before(first, column);
      for (auto total = inner; total != found_.end(); ++total) {
        sum -= sum_before(*total + 1, column) - sum_before(*total, column);
      }
      const std::string& cell = row.cells[column];
      if (agrees(cell, *value, sum, fit.terms) ||
          (evidence == Evidence::kNoData && agrees(cell, *value, sum / static_cast<double>(fit.terms), 1))) {
        fit.matching += *value != 0 ? 1 : 0;
      } else if (++fit.others > 0 && evidence == Evidence::kNone) {
        break;
      }
    }
    return fit;
  }

  /// A subtotal, a total of all above, or a total that heads the table.
  Fit best_fit(std::size_t place, Evidence evidence) {
    const Fit group = place == 0 ? fit(0, 1, rows_.size(), evidence)
                                 : fit(place, found_.empty() ? 0 : found_.back() + 1, place, evidence);
    constexpr std::size_t kMostSubtotals = 2000;
    if (found_.empty() || (group.matching > 0 && group.others == 0) || found_.size() > kMostSubtotals) {
      return group;
    }
    const Fit whole = fit(place, 0, place, evidence);
    return whole.matching > group.matching ? whole : group;
  }

  bool is_total(std::size_t place, std::vector<std::string>& notices) {
    const Record& row = rows_[place];
    const std::string_view label = row.cell(labels_);
    const bool last = place + 1 == rows_.size();
    const bool among_moments = moments_ >= 2 && 2 * moments_ > rows_.size();
    if (is_moment(label) ? count_summary_words(label).first == 0 : !label.empty() && number(row, labels_)) {
      return false;
    }
    const bool worded = count_summary_words(label).first > 0;
    const std::size_t alike = patterns_.at(pattern_of(label));
    const bool unlabelled = label.empty() && 2 * alike < rows_.size() + 1;
    const bool odd =
        among_moments || (numbered_ + 1 >= rows_.size() && rows_.size() > 2 && alike == 1 &&
                          (patterns_.size() == 2 || label.find_first_of(kDigits) == std::string::npos));
    if (!worded && !unlabelled && !odd && !(last && alike == 1)) {
      return false;
    }
    const bool is_no_data = is_only_summary_words(label) || (among_moments && !label.empty());
    const Evidence evidence = is_no_data ? Evidence::kNoData : worded ? Evidence::kWord : Evidence::kNone;
    const Fit found = best_fit(place, evidence);
    const bool adds_up = found.matching > 0 && found.others == 0;
    const bool is_no_chance = unlabelled || (odd ? found.terms >= 2 : found.terms >= 3 && found.matching > 1);
    if (evidence == Evidence::kNone ? adds_up && is_no_chance
                                    : found.matching > 0 && found.matching >= found.others) {
      return true;
    }
    if ((last && alike == 1 && is_only_summary_words(label)) ||
        (among_moments && !label.empty() && (worded || last)) ||
        (adds_up && found.terms >= 2 && (found.matching > 1 || found.terms > 3))) {
      refuse(row);
    }
    if ((adds_up && found.terms >= 2) || (last && (worded || unlabelled))) {
      notices.push_back(fmt::format("{}:{}: {} is read as data, though it may be a row of totals",
                                    one_line(path_), row.line, describe(row)));
    }
    return false;
  }

  [[noreturn]] void refuse(const Record& row) const {
    const std::string_view heading = header_.cell(labels_);
    refuse_line(
        path_, row.line,
        fmt::format(R"(column {}: {} looks like a row of totals; remove it, or if it is data, state )"
                    R"("totals": false beside the file's name)",
                    heading.empty() ? std::to_string(labels_ + 1) : in_quotes(heading), describe(row)));
  }

  const std::vector<Record>& rows_;
  const Record& header_;
  char decimal_;
  const std::string& path_;
  std::size_t labels_ = 0;                       ///< Their column.
  std::map<std::string, std::size_t> patterns_;  ///< How many labels have each.
  std::size_t moments_ = 0;
  std::size_t numbered_ = 0;
  std::map<std::size_t, std::vector<double>> sums_;  ///< By column, as far as they were needed.
  std::vector<std::size_t> found_;
};

}  // namespace

bool is_prose(const Record& record) {
  if (record.holds_number() || starts_with_moment(record.cells.front())) {
    return false;
  }
  const std::string& text = record.cells.front();
  return text.starts_with('#') || text.starts_with('*') || text.starts_with("©") ||
         (!holds_decimal_word(text) &&
          (std::ranges::count(text, ' ') >= 2 || text.find(": ") != std::string::npos));
}

bool is_double_spaced(const std::vector<Record>& rows) {
  return rows.size() > 2 &&
         std::all_of(rows.begin() + 1, rows.end(), [](const Record& row) { return row.blank_line > 0; });
}

bool is_row_of_units(const Record& row, const Record& next) {
  bool shows_unit = false;
  for (std::size_t column = 0; column < row.cells.size(); ++column) {
    const std::string& cell = row.cells[column];
    const bool above_number = next.readings(column).is_number();
    if (is_unit(cell)) {
      shows_unit = shows_unit || above_number;
    } else if (!cell.empty() && cell != "-" && (is_meant_as_number(cell) || (above_number && column > 0))) {
      return false;
    }
  }
  return shows_unit;
}

std::optional<Record> remove_later_tables(std::vector<Record>& rows, const Record& header) {
  constexpr std::ptrdiff_t kMostTitles = 5;
  const std::string first_heading = fold_heading(header.cell(0));
  for (auto row = rows.begin() + 1; rows.end() - row > 1; ++row) {
    if (row->holds_number() ||
        !(row[1].holds_number() || (rows.end() - row > 2 && is_row_of_units(row[1], row[2])))) {
      continue;
    }
    auto title = row;
    // Its titles are single cells below a gap.
    for (auto above = row - 1;
         above > rows.begin() && row - above <= kMostTitles && above->width() == 1 && !above->holds_number();
         --above) {
      title = above->blank_line > 0 || above[-1].width() > 1 ? above : title;
    }
    const bool starts_alike = !first_heading.empty() && fold_heading(row->cell(0)) == first_heading;
    const bool stands_apart = title->blank_line > 0 && row->width() > 1 && is_meant_as_number(row[1].cell(0));
    if (starts_alike || (stands_apart && !is_double_spaced(rows))) {
      Record found = *row;
      rows.erase(title, rows.end());
      return found;
    }
  }
  return std::nullopt;
}

void remove_footer(std::vector<Record>& rows, std::size_t width, const std::string& path,
                   std::vector<std::string>& notices) {
  constexpr std::ptrdiff_t kLongestFooter = 30;
  const bool timed = is_moment(rows.front().cells.front());
  const bool gaps_tell = !is_double_spaced(rows);
  const auto is_unlike_data = [&](const Record& row) {
    const std::string& first = row.cells.front();
    if (timed) {
      return !first.empty() && !starts_with_moment(first) &&
             pattern_of(first) != pattern_of(rows.front().cells.front());
    }
    return is_prose(row) || (row.cells.size() < width && !row.holds_number());
  };
  // Without a gap above it, only a remark is surely no row that has lost its numbers.
  auto footer = rows.end();
  for (auto row = rows.end() - 1;
       row != rows.begin() && rows.end() - row <= kLongestFooter && is_unlike_data(*row); --row) {
    const bool remark = is_prose(*row) && (timed || width == 1 || row->cells.size() < width);
    const bool apart = row->blank_line > 0 && gaps_tell;
    footer = apart || (remark && footer == row + 1) ? row : footer;
  }
  if (footer != rows.end()) {
    notices.push_back(fmt::format("{}:{}: from here on it is taken for a footer, and not read: {}",
                                  one_line(path), footer->line, in_quotes(footer->cells.front())));
    rows.erase(footer, rows.end());
  }
}

void remove_totals(std::vector<Record>& rows, const Record& header, char decimal, const std::string& path,
                   std::vector<std::string>& notices) {
  TotalsFinder finder(rows, header, decimal, path);
  const std::vector<std::size_t> totals = finder.find(notices);
  if (totals.empty()) {
    return;
  }
  const Record& first = rows[totals.front()];
  notices.push_back(fmt::format(
      "{}:{}: {} totals other rows, and is left out{}", one_line(path), first.line, finder.describe(first),
      totals.size() > 1 ? fmt::format(", with {} more like it", totals.size() - 1) : ""));
  for (const std::size_t place : totals) {
    rows[place].cells.clear();
  }
  std::erase_if(rows, [](const Record& row) { return row.cells.empty(); });
}

}  // namespace saddlenet
