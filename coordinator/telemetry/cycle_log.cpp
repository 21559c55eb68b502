#include "coordinator/telemetry/cycle_log.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <chrono>

#include "agent/shared/result/text.hpp"

namespace saddlenet {
namespace {

constexpr std::size_t kCyclesKept = 50;
constexpr std::size_t kAbsencesKept = 50;
constexpr std::size_t kAbsencesInLine = 5;

double steady_seconds() {
  return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
}

std::string first_line_of(const std::string& text) {
  constexpr std::size_t kLongest = 300;
  return valid_utf8(text.substr(0, std::min(kLongest, text.find('\n'))));
}

}  // namespace

void CycleLog::note_began(std::int64_t cycle) {
  const std::scoped_lock lock(mutex_);
  view_.cycle = cycle;
}

CycleRecord CycleLog::note_ended(const Result& result, double seconds) {
  CycleRecord record{.cycle = result.cycle,
                     .status = std::string(status_name(result.status)),
                     .usable = is_usable(result),
                     .message = first_line_of(result.message),
                     .finished_at = result.finished_at,
                     .seconds = seconds,
                     .rounds = result.rounds,
                     .objective = is_usable(result) ? result.objective : std::nullopt,
                     .members = std::ssize(result.agents)};
  for (const Absence& absence : result.absent.value_or(std::vector<Absence>())) {
    if (++record.absent_count <= static_cast<std::int64_t>(kAbsencesKept)) {
      record.absent.emplace_back(absence.name, first_line_of(absence.reason));
    }
  }
  const std::vector<std::string> unconfirmed = result.unconfirmed.value_or(std::vector<std::string>());
  record.unconfirmed_count = std::ssize(unconfirmed);
  record.unconfirmed.assign(unconfirmed.begin(),
                            unconfirmed.begin() + std::min(kAbsencesKept, unconfirmed.size()));
  const std::scoped_lock lock(mutex_);
  if (record.usable) {
    good_at_ = steady_seconds();
    view_.last_good_cycle = result.cycle;
  }
  ++view_.counts[record.status];
  view_.history.insert(view_.history.begin(), record);
  view_.history.resize(std::min(kCyclesKept, view_.history.size()));
  return record;
}

void CycleLog::note_earlier(const Result& result) {
  if (const std::optional<double> finished_at = parse_time(result.finished_at)) {
    const std::scoped_lock lock(mutex_);
    good_at_ = steady_seconds() - std::max(0.0, unix_seconds() - *finished_at);
    view_.last_good_cycle = result.cycle;
  }
}

void CycleLog::note_last() {
  const std::scoped_lock lock(mutex_);
  view_.going_on = false;
}

CyclesView CycleLog::view() const {
  const std::scoped_lock lock(mutex_);
  CyclesView view = view_;
  if (good_at_) {
    view.last_good_age_seconds = steady_seconds() - *good_at_;
  }
  return view;
}

std::string cycle_line(const CycleRecord& record) {
  std::string line = fmt::format("cycle {}: {} after {} in {}, with {}", record.cycle, record.status,
                                 counted(record.rounds, "round"), duration_text(record.seconds),
                                 counted(record.members, "member"));
  line += record.usable || record.message.empty() ? "" : "; " + record.message;
  for (std::size_t place = 0; place < std::min(kAbsencesInLine, record.unconfirmed.size()); ++place) {
    line += (place == 0 ? "; unconfirmed: " : ", ") + record.unconfirmed[place];
  }
  line += record.unconfirmed.size() > kAbsencesInLine ? " and more" : "";
  const std::size_t shown = std::min(kAbsencesInLine, record.absent.size());
  for (std::size_t place = 0; place < shown; ++place) {
    line += fmt::format("{}{} ({})", place == 0 ? "; left out: " : ", ", record.absent[place].first,
                        record.absent[place].second);
  }
  const std::int64_t more = record.absent_count - static_cast<std::int64_t>(shown);
  return more > 0 ? fmt::format("{} and {} more", line, with_commas(more)) : line;
}

std::string last_good_text(const CyclesView& cycles) {
  return cycles.last_good_age_seconds
             ? fmt::format("the last good result is of cycle {}, {} ago", cycles.last_good_cycle,
                           duration_text(*cycles.last_good_age_seconds))
             : "no good result yet";
}

}  // namespace saddlenet
