#include "agent/shared/input/cell.hpp"

#include <algorithm>
#include <array>
#include <cctype>
#include <charconv>

#include "agent/shared/input/text_file.hpp"
#include "agent/shared/input/units.hpp"

namespace saddlenet {
namespace {

bool take_prefix(std::string_view& text, std::string_view prefix) {
  const bool found = text.starts_with(prefix);
  text.remove_prefix(found ? prefix.size() : 0);
  return found;
}

std::string_view take_digits(std::string_view& text) {
  const std::string_view digits = text.substr(0, text.find_first_not_of("0123456789"));
  text.remove_prefix(digits.size());
  return digits;
}

std::optional<double> read_with_marks(std::string_view cell, std::string_view decimal,
                                      std::string_view group) {
  std::string plain = take_prefix(cell, "-") || take_prefix(cell, "\u2212") ? "-" : "";
  if (plain.empty()) {
    take_prefix(cell, "+");
  }
  const std::string_view lead = take_digits(cell);
  plain += lead;
  bool grouped = false;
  for (const std::string_view mark :
       std::array<std::string_view, 6>{group, " ", "\u00A0", "\u202F", "'", "\u2019"}) {
    const bool may_group = !grouped && !lead.empty() && lead.size() <= 3 && lead.front() != '0';
    while (may_group && take_prefix(cell, mark)) {
      const std::string_view three = take_digits(cell);
      if (three.size() != 3) {
        return std::nullopt;
      }
      plain += three;
      grouped = true;
    }
  }
  if (take_prefix(cell, decimal)) {
    plain += '.';
    plain += take_digits(cell);
  }
  if (!cell.empty() && (grouped || (cell.front() != 'e' && cell.front() != 'E'))) {
    return std::nullopt;
  }
  plain += cell;
  double value = 0;
  const auto [stop, error] = std::from_chars(plain.data(), plain.data() + plain.size(), value);
  return error == std::errc{} && stop == plain.data() + plain.size() ? std::optional(value) : std::nullopt;
}

CellReadings read_plain_cell(std::string_view cell) {
  if (cell.find_first_of(".,") == std::string_view::npos) {
    const std::optional<double> either = read_with_marks(cell, ".", ",");
    return {either, either};
  }
  return {read_with_marks(cell, ".", ","), read_with_marks(cell, ",", ".")};
}

struct Money {
  CellReadings amount;
  std::string_view currency;
};

/// Accountants write -$5 as ($5).
Money read_money(std::string_view cell) {
  const bool bracketed = cell.starts_with('(') && cell.ends_with(')');
  cell = bracketed ? cell.substr(1, cell.size() - 2) : cell;
  const bool negative = bracketed || take_prefix(cell, "-") || take_prefix(cell, "\u2212");
  const std::string_view currency = take_currency(cell);
  if (currency.empty()) {
    return {};
  }
  const CellReadings amount = read_plain_cell((negative ? "-" : "") + std::string(cell));
  return {amount, amount.is_number() ? currency : ""};
}

}  // namespace

std::string fold_heading(std::string_view heading) {
  std::string folded;
  for (heading = trimmed(heading); !heading.empty();) {
    if (take_prefix(heading, " ") || take_prefix(heading, "\u00A0") || take_prefix(heading, "\n") ||
        take_prefix(heading, "-")) {
      folded += folded.ends_with('_') ? "" : "_";
      continue;
    }
    const auto byte = static_cast<unsigned char>(heading.front());
    // The accented capitals of Latin-1, like those of ASCII, lie 32 below their small letters.
    const bool capital =
        (byte >= 'A' && byte <= 'Z') || (folded.ends_with('\xC3') && byte <= 0x9E && byte != 0x97);
    folded += static_cast<char>(capital ? byte + 32 : byte);
    heading.remove_prefix(1);
  }
  return folded;
}

std::vector<std::string> heading_names(std::string_view heading) {
  std::vector<std::string> names{fold_heading(heading)};
  heading = trimmed(heading);
  const std::size_t opening = heading.ends_with(')')   ? heading.rfind('(')
                              : heading.ends_with(']') ? heading.rfind('[')
                                                       : heading.rfind(" / ");
  if (opening == std::string_view::npos || opening == 0) {
    return names;
  }
  std::string unit(heading.substr(opening));
  std::ranges::replace_if(
      unit, [](unsigned char byte) { return byte < 0x80 && std::isalnum(byte) == 0; }, ' ');
  // A number there is a vector's index, or tells two columns apart.
  if (unit.find_first_not_of(" 0123456789") != std::string::npos || trimmed(unit).empty()) {
    names.push_back(fold_heading(std::string(heading.substr(0, opening)) + unit));
    names.push_back(fold_heading(heading.substr(0, opening)));
  }
  return names;
}

CellReadings read_cell(std::string_view cell) {
  const CellReadings plain = read_plain_cell(cell);
  return plain.is_number() ? plain : read_money(cell).amount;
}

std::string_view currency_of(std::string_view cell) {
  return cell.find_first_not_of("0123456789.,-") == std::string_view::npos ? "" : read_money(cell).currency;
}

bool is_meant_as_number(std::string_view cell) {
  constexpr std::array<std::string_view, 14> kMissing{"unknown",  "missing", "tbd",  "nan", "na",
                                                      "n/a",      "null",    "none", "inf", "_inf",
                                                      "infinity", "_",       "?",    "#n/a"};
  const std::string folded = fold_heading(cell);
  if (std::find(kMissing.begin(), kMissing.end(), folded) != kMissing.end() ||
      (cell.starts_with('#') && (cell.ends_with('!') || cell.ends_with('?')))) {
    return true;
  }
  constexpr std::string_view kFullWidthZero = "\uFF10";
  constexpr std::string_view kFullWidthNine = "\uFF19";
  if (cell.substr(0, 3) >= kFullWidthZero && cell.substr(0, 3) <= kFullWidthNine) {
    return true;
  }
  const auto letter = [](unsigned char c) { return std::isalpha(c) != 0; };
  return cell.find_first_of("0123456789") != std::string_view::npos &&
         ((!letter(cell.front()) && std::count_if(cell.begin(), cell.end(), letter) <= 3) ||
          !currency_of(cell).empty());
}

bool holds_decimal_word(std::string_view cell) {
  while (!cell.empty()) {
    const std::string_view word = cell.substr(0, cell.find(' '));
    const auto [with_point, with_comma] = read_cell(word);
    if (with_point != with_comma && !word.ends_with('.') && !word.ends_with(',')) {
      return true;
    }
    cell.remove_prefix(std::min(cell.size(), word.size() + 1));
  }
  return false;
}

}  // namespace saddlenet
