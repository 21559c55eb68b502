#include "agent/shared/input/units.hpp"

#include <algorithm>
#include <cctype>
#include <string>

#include "agent/shared/input/cell.hpp"
#include "agent/shared/input/text_file.hpp"

namespace saddlenet {
namespace {

/// Each stands between spaces. The codes are those of ISO 4217.
constexpr std::string_view kCurrencies =
    " $ £ ¥ ￥ ￡ ＄ ฿ ֏ 元 円 圓 원 US$ A$ AU$ C$ CA$ NZ$ HK$ S$ R$ NT$ MX$ CN¥ JP¥ kr kr. Kr Kr. zł Kč Ft "
    "lei лв лв. руб"
    " руб. грн Fr Fr. SFr. Rs Rs. Rp RM TL KSh S/ Euro euro euros RMB AED ARS AUD BAM BDT BGN BHD BRL BYN "
    "CAD CHF CLP CNY"
    " COP CRC CZK DKK DOP DZD EGP ETB EUR GBP GEL GHS HKD HRK HUF IDR ILS INR IQD IRR ISK JOD JPY KES KRW "
    "KWD KZT LKR"
    " MAD MDL MKD MXN MYR NGN NOK NPR NZD OMR PEN PHP PKR PLN QAR RON RSD RUB SAR SEK SGD THB TND TRY TWD "
    "TZS UAH UGX USD"
    " UYU UZS VND XAF XOF ZAR ZMW ";
constexpr std::string_view kScalable =
    " w wh wp va vah var varh v a ah hz j g t m l s pa bar btu cal вт втч ";
constexpr std::string_view kOtherUnits =
    " % ‰ h hh hr hrs hour hours min sec day days k c °c °f ° deg pu ct cent cents ¢ p kwh therm therms gal "
    "mi ft lb"
    " mph ppm ";

bool is_listed(std::string_view word, std::string_view list) {
  constexpr std::size_t kLongest = 12;
  return !word.empty() && word.size() <= kLongest && word.find(' ') == std::string_view::npos &&
         list.find(" " + std::string(word) + " ") != std::string_view::npos;
}

bool is_currency(std::string_view word) {
  // Unicode's block of currency symbols is U+20A0 to U+20BF.
  return is_listed(word, kCurrencies) || (word.size() == 3 && word >= "\u20A0" && word <= "\u20BF");
}

bool is_unit_word(std::string_view word) {
  for (const std::string_view power : {"2", "3", "²", "³", "^"}) {
    word.remove_suffix(word.ends_with(power) ? power.size() : 0);
  }
  const std::string folded = fold_heading(word);
  const auto scales = [&](std::string_view prefix) {
    return folded.starts_with(prefix) && is_listed(folded.substr(prefix.size()), kScalable);
  };
  return is_currency(word) || is_listed(folded, kOtherUnits) ||
         std::ranges::any_of(
             std::initializer_list<std::string_view>{"", "k", "m", "g", "t", "c", "h", "µ", "к", "М"},
             scales);
}

}  // namespace

std::string_view take_currency(std::string_view& text) {
  constexpr std::string_view kDigits = "0123456789";
  const std::size_t first = text.find_first_of(kDigits);
  if (first == std::string_view::npos) {
    return {};
  }
  if (const std::size_t end = text.find_last_of(kDigits) + 1; is_currency(trimmed(text.substr(end)))) {
    const std::string_view currency = trimmed(text.substr(end));
    text = text.substr(0, end);
    return currency;
  }
  // A sign or a decimal mark may stand between it and the digits.
  for (std::size_t end = std::min<std::size_t>(first, 12); end > 0; --end) {
    if (const std::string_view currency = trimmed(text.substr(0, end)); is_currency(currency)) {
      // Letters that run into whole digits make a name, such as PEN1.
      if (std::isalpha(static_cast<unsigned char>(text[first - 1])) != 0 &&
          text.find_first_of(".,") == std::string_view::npos) {
        return {};
      }
      text.remove_prefix(end);
      return currency;
    }
  }
  return {};
}

bool is_unit(std::string_view cell) {
  constexpr std::size_t kLongestInBrackets = 20;
  if ((cell.starts_with('[') && cell.ends_with(']')) || (cell.starts_with('(') && cell.ends_with(')'))) {
    const std::string_view inside = trimmed(cell.substr(1, cell.size() - 2));
    return inside.size() <= kLongestInBrackets &&
           (inside == "-" || is_unit(inside) || !is_meant_as_number(inside));
  }
  if (cell.empty() || cell.size() > kLongestInBrackets || is_meant_as_number(cell)) {
    return false;
  }
  for (std::string_view rest = cell; !rest.empty();) {
    const std::string_view word = rest.substr(0, rest.find_first_of("/* "));
    if (!word.empty() && word != "in" && word != "per" && word != "p.u." && !is_unit_word(word)) {
      return false;
    }
    rest.remove_prefix(std::min(word.size() + 1, rest.size()));
  }
  return true;
}

}  // namespace saddlenet
