#include "coordinator/cli/standing.hpp"

#include <algorithm>

#include "agent/model/input_error.hpp"
#include "coordinator/cycle/archive.hpp"
#include "coordinator/run/tables.hpp"

namespace saddlenet {
namespace {

constexpr std::int64_t kDefaultKeep = 1000;
/// A period below the first is too short to be a deadline, and gets the second.
constexpr double kShortestDeadlineSeconds = 1;
constexpr double kDefaultDeadlineSeconds = 30;

class Standing {
 public:
  Standing(Solving& solving, const SolveSettings& solve, const StandingSettings& settings, Venue& venue,
           double peer_timeout_seconds)
      : solving_(solving),
        solve_(solve),
        settings_(settings),
        venue_(venue),
        telemetry_(solving.observer()),
        peer_timeout_seconds_(peer_timeout_seconds),
        archive_(settings.history_folder, solve.output_path, settings.keep.value_or(kDefaultKeep)),
        memory_(solving.first_memory()) {
    for (const std::string& warning : archive_.warnings()) {
      telemetry_.on_notice("passing over an earlier result: " + warning);
    }
    if (const std::optional<Result> earlier = archive_.take_last_usable()) {
      memory_.note_point(*earlier);
      memory_.note_agreed(*earlier);
      telemetry_.cycles().note_good(*earlier);
    }
  }

  int run() {
    venue_.gather(solving_.problem());
    const std::int64_t first = archive_.last_cycle() + 1;
    int code = 0;
    double due = venue_.now();
    for (std::int64_t held = 0; held != settings_.cycles && venue_.wait_until(due); ++held) {
      code = hold(first + held);
      due = std::max(due + settings_.every_seconds.value_or(0), venue_.now());
    }
    const bool stopped = !venue_.wait_until(0);
    venue_.leave();
    telemetry_.end_cycles();
    if (stopped) {
      return 0;
    }
    solving_.hold_dashboard();
    return code;
  }

 private:
  int hold(std::int64_t cycle) {
    const double began = venue_.now();
    telemetry_.cycles().note_began(cycle);
    const auto result = std::make_shared<const Result>(solve(cycle, began));
    const bool stored = store(*result);
    venue_.close(*result);
    telemetry_.end_cycle(result, venue_.now() - began);
    return stored ? exit_code(result->status, result->tolerance) : 1;
  }

  Result solve(std::int64_t cycle, double began) {
    Problem whole;
    try {
      whole = solving_.read_problem();
    } catch (const InputError& error) {
      return failed_cycle(cycle, solving_.problem().solver, Status::kFailed, error.what());
    }
    const double period = settings_.every_seconds.value_or(0);
    const double seconds = whole.solver.time_limit_seconds.value_or(
        period >= kShortestDeadlineSeconds ? period : kDefaultDeadlineSeconds);
    return hold_cycle(std::move(whole), cycle_terms(cycle, began, seconds, peer_timeout_seconds_), venue_,
                      memory_, telemetry_);
  }

  /// A full disk here is no reason to keep the members from their schedules.
  bool store(const Result& result) {
    try {
      archive_.store(result);
      if (is_usable(result) && !solve_.table_folder.empty()) {
        write_tables(solve_.table_folder, result);
      }
      return true;
    } catch (const std::runtime_error& error) {
      telemetry_.on_notice(error.what());
      return false;
    }
  }

  Solving& solving_;
  const SolveSettings& solve_;
  const StandingSettings& settings_;
  Venue& venue_;
  Telemetry& telemetry_;
  double peer_timeout_seconds_;
  CycleArchive archive_;
  Memory memory_;
};

}  // namespace

bool StandingSettings::is_asked_for() const {
  constexpr double kLongestPeriodSeconds = 1e9;
  if (every_seconds && !(*every_seconds >= 0 && *every_seconds < kLongestPeriodSeconds)) {
    throw InputError("--every is the seconds from one cycle's start to the next, and cannot be negative");
  }
  if (cycles.value_or(1) < 1 || keep.value_or(1) < 1) {
    throw InputError("--cycles and --keep must be at least 1");
  }
  if (keep && history_folder.empty()) {
    throw InputError("--keep prunes the folder of --history, so it needs that");
  }
  if (!history_folder.empty() && !every_seconds && !cycles) {
    throw InputError("--history holds the results of cycles, so it needs --every or --cycles");
  }
  return every_seconds || cycles;
}

std::vector<Flag> standing_flags(StandingSettings& settings) {
  std::vector<Flag> flags = {
      {"--every", "SECONDS", &settings.every_seconds,
       "Solve again this often, with the members that are present"},
      {"--cycles", "N", &settings.cycles, "Exit after so many cycles (default: no end)"},
      {"--history", "DIR", &settings.history_folder, "Write the result of cycle n to DIR/n.json"},
      {"--keep", "N", &settings.keep, "Results that the history keeps (default 1000)"}};
  for (Flag& flag : flags) {
    flag.group = "Standing network";
  }
  return flags;
}

int hold_cycles(Solving& solving, const SolveSettings& solve, const StandingSettings& settings, Venue& venue,
                double peer_timeout_seconds) {
  return Standing(solving, solve, settings, venue, peer_timeout_seconds).run();
}

}  // namespace saddlenet
