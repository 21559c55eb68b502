// A standing network, from its flags to the exit code.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "coordinator/cli/archive.hpp"
#include "coordinator/cli/solving.hpp"

namespace saddlenet {

struct StandingSettings {
  static constexpr std::int64_t kDefaultKeep = 1000;

  std::optional<double> every_seconds;
  std::optional<std::int64_t> cycles;
  std::string history_folder;
  std::optional<std::int64_t> keep;

  /// Whether there are cycles at all. Throws InputError if the flags do not go together.
  [[nodiscard]] bool is_asked_for() const;
};

std::vector<Flag> standing_flags(StandingSettings& settings);

/// A standing network's files.
class StandingDesk final : public Desk {
 public:
  /// Throws InputError.
  StandingDesk(Solving& solving, const SolveSettings& solve, const StandingSettings& settings);

  /// With what an earlier coordinator has left. Throws InputError.
  Outset outset();
  /// Of the last cycle.
  [[nodiscard]] int exit_code() const { return exit_code_; }

  Problem read_problem() override { return solving_.read_problem(); }
  void record(const std::string& ledger) override;
  bool store(std::shared_ptr<Result> result) override;

 private:
  Solving& solving_;
  const SolveSettings& solve_;
  CycleArchive archive_;
  int exit_code_ = 0;
};

}  // namespace saddlenet
