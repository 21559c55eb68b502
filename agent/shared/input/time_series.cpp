#include "agent/shared/input/time_series.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "agent/model/faults.hpp"
#include "agent/shared/input/cell.hpp"
#include "agent/shared/input/moment.hpp"

namespace saddlenet {
namespace {

using namespace std::chrono_literals;
using Seconds = std::chrono::seconds;

constexpr Seconds kWholeDay = 24h;

bool is_time_alone(std::string_view label) {
  const std::optional<Moment> moment = read_moment(label, false);
  return moment && !moment->day;
}

std::optional<Moment> read_either_way(std::string_view label) {
  const std::optional<Moment> moment = read_moment(label, false);
  return moment ? moment : read_moment(label, true);
}

/// The rows' moments, from the first column that varies; or from a column of dates and one of times.
struct Timeline {
  std::vector<Moment> moments;
  std::size_t column = 0;  ///< The last that they take.

  Timeline(const std::vector<Record>& rows, bool month_first) {
    const auto is_constant = [&] {
      return std::ranges::all_of(
          rows, [&](const Record& row) { return row.cell(column) == rows.front().cell(column); });
    };
    while (column < rows.front().cells.size() && !read_either_way(rows.front().cell(column)) &&
           is_constant()) {
      ++column;
    }
    const std::optional<Moment> first = read_either_way(rows.front().cell(column));
    const bool split = first && !first->time && is_time_alone(rows.front().cell(column + 1));
    for (const Record& row : rows) {
      std::optional<Moment> moment = read_moment(row.cell(column), month_first);
      if (moment && split) {
        moment->time = read_moment(row.cell(column + 1), false).value_or(Moment{}).time;
      }
      if (!moment || (!moments.empty() && moment->day.has_value() != moments.front().day.has_value())) {
        moments.clear();
        return;
      }
      moments.push_back(*moment);
    }
    column += split ? 1 : 0;
  }

  /// Without dates, it is taken to be at most half a day.
  [[nodiscard]] Seconds step(std::size_t from, std::size_t to) const {
    const Moment& a = moments[from];
    const Moment& b = moments[to];
    const Seconds within = b.time.value_or(0s) - b.zone - (a.time.value_or(0s) - a.zone);
    if (a.day && b.day) {
      return within + (*b.day - *a.day);
    }
    const Seconds ahead = (within + 2 * kWholeDay) % kWholeDay;
    return ahead > kWholeDay / 2 ? ahead - kWholeDay : ahead;
  }

  [[nodiscard]] bool skips_weekend(std::size_t to) const {
    const Moment& moment = moments[to];
    return moment.day && !moment.time && step(to - 1, to) == 3 * kWholeDay &&
           std::chrono::weekday(*moment.day) == std::chrono::Monday;
  }
};

struct Unevenness {
  Seconds usual{0};
  std::vector<std::size_t> rows;  ///< Those that another step leads to.
};

Unevenness unevenness_of(const Timeline& line) {
  std::map<Seconds, std::size_t> counts;
  for (std::size_t row = 1; row < line.moments.size(); ++row) {
    ++counts[line.step(row - 1, row)];
  }
  const std::size_t repeats = counts[0s];
  counts[0s] = 0;
  const auto [usual, count] =
      *std::ranges::max_element(counts, {}, [](const auto& entry) { return entry.second; });
  // Tariffs and months have no usual step.
  if (2 * count + repeats + 1 < line.moments.size() || std::chrono::abs(usual) > 7 * kWholeDay) {
    return {};
  }
  Unevenness found{usual};
  for (std::size_t row = 1; row < line.moments.size(); ++row) {
    const Seconds step = line.step(row - 1, row);
    // One step alone sets no rule.
    if (step <= 0s || (step != usual && count > 1 && !line.skips_weekend(row))) {
      found.rows.push_back(row);
    }
  }
  return found;
}

std::string span_text(Seconds span) {
  return span % 1h == 0s     ? fmt::format("{} h", span / 1h)
         : span % 1min == 0s ? fmt::format("{} min", span / 1min)
                             : fmt::format("{} s", span.count());
}

/// Whether the rows from `first` up to `end` are the hour that is lost when summer time begins.
bool is_skipped_hour(const Timeline& line, std::size_t first, std::size_t end) {
  const Moment& start = line.moments[first];
  const Seconds step = line.step(first - 1, first);
  return start.day && begins_summer_time(*start.day) && start.time >= 1h && start.time <= 3h + step &&
         step * (end - first) == 1h && line.step(first, end) == 1h;
}

}  // namespace

void fold_date_rows(std::vector<Record>& rows) {
  const auto heads_a_day = [&](std::size_t place) {
    const std::string& label = rows[place].cells.front();
    if (rows[place].width() != 1 || place + 1 == rows.size() ||
        !is_time_alone(rows[place + 1].cells.front())) {
      return false;
    }
    // In words, as "Sat 1 March 2031", it shows by its year.
    const std::size_t year = label.rfind("20");
    return !read_either_way(label).value_or(Moment{}).time && year != std::string::npos &&
           std::ranges::count_if(label, [](char letter) { return letter >= '0' && letter <= '9'; }) > 4;
  };
  std::string day;
  std::vector<Record> kept;
  for (std::size_t place = 0; place < rows.size(); ++place) {
    std::string& label = rows[place].cells.front();
    if (heads_a_day(place)) {
      day = read_either_way(label) ? label + " " : "";
    } else {
      label.insert(0, !day.empty() && is_time_alone(label) ? day : "");
      kept.push_back(std::move(rows[place]));
    }
  }
  rows = std::move(kept);
}

void remove_skipped_hours(std::vector<Record>& rows, const std::string& path,
                          std::vector<std::string>& notices) {
  for (const bool month_first : {false, true}) {
    const Timeline line(rows, month_first);
    const auto is_empty = [&](std::size_t place) {
      const std::vector<std::string>& cells = rows[place].cells;
      return std::none_of(cells.begin() + static_cast<std::ptrdiff_t>(line.column) + 1, cells.end(),
                          [](const std::string& cell) { return read_cell(cell).is_number(); });
    };
    for (std::size_t first = 1, end = 1; first < line.moments.size(); first = ++end) {
      while (end < rows.size() && rows[end].cells.size() > line.column && is_empty(end)) {
        ++end;
      }
      if (end > first && end < rows.size() && is_skipped_hour(line, first, end)) {
        notices.push_back(
            fmt::format("{}:{}: the clocks skip this hour, which has no reading and is left out",
                        one_line(path), rows[first].line));
        for (std::size_t place = first; place < end; ++place) {
          rows[place].cells.clear();
        }
        rows[end].follows_skipped_hour = true;
      }
    }
    std::erase_if(rows, [](const Record& row) { return row.cells.empty(); });
  }
}

std::optional<std::string> uneven_steps(const std::vector<Record>& rows, const std::string& path) {
  std::optional<std::string> warning;
  std::size_t fewest = rows.size();
  for (const bool month_first : {false, true}) {
    const Timeline line(rows, month_first);
    Unevenness found = unevenness_of(line);
    std::erase_if(found.rows, [&](std::size_t row) { return rows[row].follows_skipped_hour; });
    if (line.moments.empty() || found.rows.size() >= fewest) {
      continue;
    }
    if (found.rows.empty()) {
      return std::nullopt;
    }
    fewest = found.rows.size();
    const std::size_t row = found.rows.front();
    const Seconds step = line.step(row - 1, row);
    warning =
        fmt::format("{}:{}: {} {}{}; every row is read as it stands", one_line(path), rows[row].line,
                    in_quotes(rows[row].cell(line.column)),
                    step == 0s ? R"(repeats the time above it (to pick one of several series, state "where"))"
                    : step < 0s ? "is earlier than the time above it"
                                : fmt::format("comes {} after the time above it, but the usual step is {}",
                                              span_text(step), span_text(found.usual)),
                    fewest > 1 ? fmt::format(", and {} later rows are out of step too", fewest - 1) : "");
  }
  return warning;
}

}  // namespace saddlenet
