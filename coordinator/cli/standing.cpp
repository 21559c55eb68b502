#include "coordinator/cli/standing.hpp"

#include "agent/model/input_error.hpp"
#include "agent/shared/io/durable_file.hpp"
#include "coordinator/run/tables.hpp"

namespace saddlenet {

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

StandingDesk::StandingDesk(Solving& solving, const SolveSettings& solve, const StandingSettings& settings)
    : solving_(solving),
      solve_(solve),
      archive_(settings.history_folder, solve.output_path,
               settings.keep.value_or(StandingSettings::kDefaultKeep)) {
  for (const std::string& warning : archive_.warnings()) {
    solving.observer().on_notice("passing over an earlier result: " + warning);
  }
}

Outset StandingDesk::outset() {
  const std::filesystem::path ledger = archive_.ledger_file();
  Outset outset = solving_.outset(ledger.empty() ? Ledger() : Ledger(read_ledger(ledger)));
  outset.last_cycle = archive_.last_cycle();
  if (const std::optional<Result> earlier = archive_.take_last_usable()) {
    outset.memory.note_point(*earlier);
    outset.ledger.note_earlier(*earlier);
    solving_.observer().cycles().note_earlier(*earlier);
  }
  return outset;
}

void StandingDesk::record(const std::string& ledger) {
  if (const std::filesystem::path file = archive_.ledger_file(); !file.empty()) {
    store_file(file, ledger, true);
  }
}

// A full disk here is no reason to keep the members from their schedules.
bool StandingDesk::store(std::shared_ptr<Result> result) {
  bool is_durable = false;
  try {
    archive_.store(*result);
    is_durable = !archive_.ledger_file().empty();
    if (is_usable(*result) && !solve_.table_folder.empty()) {
      write_tables(solve_.table_folder, *result);
    }
    exit_code_ = saddlenet::exit_code(result->status, result->tolerance);
  } catch (const std::runtime_error& error) {
    solving_.observer().on_notice(error.what());
    exit_code_ = 1;
  }
  return is_durable;
}

}  // namespace saddlenet
