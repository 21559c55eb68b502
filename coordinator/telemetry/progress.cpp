#include "coordinator/telemetry/progress.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <limits>
#include <utility>

#include "agent/shared/result/text.hpp"
#include "coordinator/telemetry/background.hpp"

namespace saddlenet {
namespace {

constexpr auto kRedrawEvery = std::chrono::milliseconds(200);
constexpr auto kLogCheckEvery = std::chrono::milliseconds(500);
constexpr auto kLogRowEvery = std::chrono::seconds(5);
constexpr auto kRepeatAlertEvery = std::chrono::seconds(10);
constexpr std::size_t kMostPendingBytes = 1 << 16;
constexpr std::string_view kEraseLine = "\r\x1b[K";

/// The next of 1, 2, 5, 10, 20, ...
std::int64_t milestone_after(std::int64_t round) {
  for (std::int64_t decade = 1; decade < std::numeric_limits<std::int64_t>::max() / 10; decade *= 10) {
    for (const int step : {1, 2, 5}) {
      if (step * decade > round) {
        return step * decade;
      }
    }
  }
  return std::numeric_limits<std::int64_t>::max();
}

std::string table_header(bool searching) {
  if (searching) {
    return fmt::format("{:>10} {:>16} {:>16} {:>10} {:>11}", "round", "best plan", "bound", "gap", "time");
  }
  return fmt::format("{:>10} {:>16} {:>10} {:>10} {:>10} {:>11}", "round", "objective", "coupling",
                     "agreement", "gap", "time");
}

std::string table_row(const Measurement& measured, double seconds, bool searching) {
  if (searching) {
    return fmt::format("{:>10} {:>16.9g} {:>16} {:>10} {:>11}", with_commas(measured.round),
                       measured.objective, measured.bound ? fmt::format("{:.9g}", *measured.bound) : "-",
                       gap_text(proved_gap(measured)), duration_text(seconds));
  }
  return fmt::format("{:>10} {:>16.9g} {:>10.2e} {:>10.2e} {:>10.2e} {:>11}", with_commas(measured.round),
                     measured.objective, measured.residuals.coupling, measured.residuals.agreement,
                     measured.residuals.gap, duration_text(seconds));
}

}  // namespace

Progress::Progress(const Board& board, bool table)
    : board_(board),
      table_(table),
      terminal_(terminal_at(STDERR_FILENO)),
      printer_(background_thread([this] { print_until_closed(); })) {}

Progress::~Progress() {
  if (unprinted_) {
    queue_row(*unprinted_);
  }
  {
    const std::scoped_lock lock(mutex_);
    closing_ = true;
  }
  wake_.notify_one();
  printer_.join();
}

void Progress::note_started() { started_ = last_row_at_ = Clock::now(); }

void Progress::note_measurement(const Measurement& measurement) {
  if (!table_) {
    return;
  }
  const Clock::time_point now = Clock::now();
  unprinted_seconds_ = measurement.seconds.value_or(std::chrono::duration<double>(now - started_).count());
  unprinted_ = {.round = measurement.round,
                .objective = measurement.objective,
                .residuals = measurement.residuals,
                .bound = measurement.bound};
  const double gap = proved_gap(measurement).value_or(HUGE_VAL);
  if (measurement.round >= next_row_round_ || gap < printed_gap_ / 2 ||
      (!terminal_.interactive && now - last_row_at_ >= kLogRowEvery)) {
    queue_row(measurement);
    unprinted_.reset();
    next_row_round_ = milestone_after(measurement.round);
    last_row_at_ = now;
    printed_gap_ = gap;
  }
}

void Progress::note_returned(const Measurement& measurement, double seconds) {
  unprinted_.reset();
  if (table_ && measurement.round > printed_round_) {
    unprinted_seconds_ = seconds;
    queue_row(measurement);
  }
}

void Progress::queue_row(const Measurement& measurement) {
  const std::scoped_lock lock(mutex_);
  if (std::exchange(printed_round_, measurement.round) < 0) {
    pending_ += styled(terminal_, "1", table_header(board_.is_search())) + "\n";
  }
  if (pending_.size() < kMostPendingBytes) {
    pending_ += table_row(measurement, unprinted_seconds_, board_.is_search()) + "\n";
  }
}

void Progress::note_notice(const std::string& text) {
  {
    const std::scoped_lock lock(mutex_);
    if (pending_.size() < kMostPendingBytes) {
      pending_ += time_text(unix_seconds()) + " " + printable(text) + "\n";
    }
  }
  wake_.notify_one();
}

void Progress::print_until_closed() {
  const bool redraws = table_ && terminal_.interactive;
  for (bool closing = false; !closing;) {
    std::string text(redraws ? kEraseLine : "");
    {
      std::unique_lock lock(mutex_);
      if (!closing_ && pending_.empty()) {
        wake_.wait_for(lock, redraws ? kRedrawEvery : kLogCheckEvery);
      }
      closing = closing_;
      text += std::exchange(pending_, {});
    }
    if (table_ && !closing) {
      text += redraws ? live_line(terminal_at(STDERR_FILENO)) : alert_lines();
    }
    write_error_stream(text);
  }
}

std::string Progress::live_line(const Terminal& terminal) const {
  const RunView view = board_.view();
  const int room = terminal.columns - 1;
  if (!view.alerts.empty()) {
    return styled(terminal, "33", cut_to(printable(view.alerts.front()), room));
  }
  if (!view.measured) {
    const std::string state = view.status == "starting" ? "starting"
                                                        : "round " + with_commas(view.round) +
                                                              (view.target_gap ? ", no plan yet" : "");
    return styled(terminal, "2", cut_to(state, room));
  }
  const std::string row = fmt::format(
      "{} {:>4.0f}%", table_row(*view.measured, view.seconds, board_.is_search()), 100 * view.progress);
  return styled(terminal, "36", cut_to(row, room));
}

std::string Progress::alert_lines() {
  const RunView view = board_.view();
  // A slow agent is worth a live line, but not a line in a log every few seconds.
  const bool stalled =
      view.status == "starting" || std::ranges::any_of(view.agents, [](const AgentView& agent) {
        return agent.state == AgentState::kWaiting || agent.state == AgentState::kLost;
      });
  if (view.alerts.empty() || !stalled) {
    const bool recovered = !stalled && std::exchange(alerted_at_, std::nullopt).has_value();
    return recovered ? "all agents are running\n" : "";
  }
  if (alerted_at_ && Clock::now() - *alerted_at_ < kRepeatAlertEvery) {
    return {};
  }
  alerted_at_ = Clock::now();
  std::string lines;
  for (const std::string& alert : view.alerts) {
    lines += printable(alert) + "\n";
  }
  return lines;
}

}  // namespace saddlenet
