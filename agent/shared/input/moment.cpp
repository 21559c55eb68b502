#include "agent/shared/input/moment.hpp"

#include <algorithm>
#include <array>
#include <cctype>

#include "agent/shared/input/text_file.hpp"

namespace saddlenet {
namespace {

class MomentScanner {
 public:
  explicit MomentScanner(std::string_view text) : rest_(text) {}

  std::optional<std::chrono::sys_days> date(bool month_first) {
    const std::string_view start = rest_;
    const auto first = digits(4);
    const bool year_first = start.size() - rest_.size() == 4;
    const char mark = take("-/.");
    const auto second = digits(2);
    const int third = take({&mark, 1}) != 0 ? digits(year_first ? 2 : 4).value_or(-1) : -1;
    if (first && second && third >= 0) {
      std::array parts{third + (third < 100 ? 2000 : 0), *second, *first};
      if (year_first) {
        parts = {*first, *second, third};
      } else if (month_first && mark != '.') {
        std::swap(parts[1], parts[2]);
      }
      if (const auto day = std::chrono::year(parts[0]) / parts[1] / parts[2]; day.ok()) {
        skip("T ,.");
        return day;
      }
    }
    rest_ = start;
    return std::nullopt;
  }

  std::optional<std::chrono::seconds> time() {
    int hours = digits(2).value_or(-1);
    const int minutes = take(":") != 0 ? digits(2).value_or(-1) : -1;
    const int seconds = take(":") != 0 ? digits(2).value_or(-1) : 0;
    if (std::min({hours, minutes, seconds}) < 0 || hours > 24) {
      return std::nullopt;
    }
    if (take(".") != 0) {
      skip("0123456789");
    }
    const std::string_view word = trimmed(rest_);
    if (word.size() >= 2 && std::tolower(static_cast<unsigned char>(word[1])) == 'm') {
      hours = hours % 12 + (word[0] == 'P' || word[0] == 'p' ? 12 : 0);
    }
    return std::chrono::seconds((hours * 60 + minutes) * 60 + seconds);
  }

  std::chrono::seconds zone() {
    const char sign = take("+-");
    const int hours = digits(2).value_or(0);
    skip(":");
    return std::chrono::minutes(sign == 0 ? 0
                                          : (sign == '-' ? -1 : 1) * (60 * hours + digits(2).value_or(0)));
  }

  [[nodiscard]] bool is_done() const { return rest_.empty(); }

 private:
  char take(std::string_view marks) {
    const char mark =
        !rest_.empty() && marks.find(rest_.front()) != std::string_view::npos ? rest_.front() : '\0';
    rest_.remove_prefix(mark != 0 ? 1 : 0);
    return mark;
  }
  void skip(std::string_view marks) {
    rest_.remove_prefix(std::min(rest_.find_first_not_of(marks), rest_.size()));
  }

  std::optional<int> digits(int most) {
    std::optional<int> number;
    for (char digit = 0; most-- > 0 && (digit = take("0123456789")) != 0;) {
      number = 10 * number.value_or(0) + (digit - '0');
    }
    return number;
  }

  std::string_view rest_;
};

}  // namespace

std::optional<Moment> read_moment(std::string_view label, bool month_first) {
  MomentScanner scanner(label);
  Moment moment{scanner.date(month_first)};
  if (moment.day && scanner.is_done()) {
    return moment;
  }
  moment.time = scanner.time();
  // After a bare time, or one without seconds or a T, a hyphen starts the end of a span.
  const bool is_stamp =
      label.find_first_of("T+") != std::string_view::npos || std::ranges::count(label, ':') == 3;
  if (moment.day && is_stamp) {
    moment.zone = scanner.zone();
  }
  return moment.time ? std::optional(moment) : std::nullopt;
}

bool begins_summer_time(std::chrono::sys_days day) {
  namespace chrono = std::chrono;
  const chrono::year year = chrono::year_month_day(day).year();
  return day == chrono::sys_days(year / chrono::March / chrono::Sunday[chrono::last]) ||
         day == chrono::sys_days(year / chrono::March / chrono::Sunday[2]) ||
         day == chrono::sys_days(year / chrono::September / chrono::Sunday[chrono::last]) ||
         day == chrono::sys_days(year / chrono::October / chrono::Sunday[1]);
}

}  // namespace saddlenet
