#pragma once

#include <chrono>
#include <cmath>
#include <condition_variable>
#include <mutex>
#include <string>
#include <thread>
#include <vector>

#include "coordinator/telemetry/board.hpp"
#include "coordinator/telemetry/terminal.hpp"

namespace saddlenet {

/// The progress table on standard error: a row at rounds 1, 2, 5, 10, 20 and so on. A terminal also gets a
/// live last line; a log gets a row every few seconds. It prints from its own thread, so that a stalled
/// reader cannot hold the run up.
class Progress {
 public:
  /// With no `table`, only notices are printed.
  Progress(const Board& board, bool table);
  /// Prints what is pending, and the last row.
  ~Progress();
  Progress(const Progress&) = delete;
  Progress& operator=(const Progress&) = delete;

  void note_started();
  void note_measurement(const Measurement& measurement);
  /// Makes the returned point the last row, rather than a later one that was measured while the agents
  /// agreed to stop.
  void note_returned(const Measurement& measurement, double seconds);
  void note_notice(const std::string& text);

 private:
  using Clock = std::chrono::steady_clock;

  void queue_row(const Measurement& measurement);
  void print_until_closed();
  std::string live_line(const Terminal& terminal) const;
  std::string alert_lines();

  const Board& board_;
  const bool table_;
  const Terminal terminal_;

  // Of the run's thread.
  Clock::time_point started_ = Clock::now();
  Clock::time_point last_row_at_ = started_;
  std::int64_t next_row_round_ = 0;
  std::int64_t printed_round_ = -1;
  double printed_gap_ = HUGE_VAL;  ///< An integer search also gets a row whenever this has halved.
  std::optional<Measurement> unprinted_;
  double unprinted_seconds_ = 0;

  // Of the printing thread.
  std::optional<Clock::time_point> alerted_at_;

  std::mutex mutex_;
  std::condition_variable wake_;
  std::string pending_;
  bool closing_ = false;
  std::thread printer_;
};

}  // namespace saddlenet
