// Dates and times in a table's labels.
#pragma once

#include <chrono>
#include <optional>
#include <string_view>

namespace saddlenet {

/// A date, a time of day, or both.
struct Moment {
  std::optional<std::chrono::sys_days> day;
  std::optional<std::chrono::seconds> time;
  std::chrono::seconds zone{0};  ///< Ahead of UTC, if it says so.
};

/// Reads 2031-03-30, 30.03.2031 and 03/30/2031, and 18:30, 6:30:00 PM and 18:30+01:00. Of a span such as
/// 18:00 - 18:30 it gives the start. `month_first` is for a date with slashes or hyphens that ends in its
/// year.
std::optional<Moment> read_moment(std::string_view label, bool month_first);

/// Whether the clocks of Europe, North America, Australia or New Zealand go forward on that day.
bool begins_summer_time(std::chrono::sys_days day);

}  // namespace saddlenet
