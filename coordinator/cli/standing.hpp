// A standing network, from its flags to the exit code.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "coordinator/cli/solving.hpp"

namespace saddlenet {

struct StandingSettings {
  std::optional<double> every_seconds;
  std::optional<std::int64_t> cycles;
  std::string history_folder;
  std::optional<std::int64_t> keep;

  /// Whether there are cycles at all. Throws InputError if the flags do not go together.
  [[nodiscard]] bool is_asked_for() const;
};

std::vector<Flag> standing_flags(StandingSettings& settings);

/// Returns the last cycle's exit code, or 0 if it was asked to stop.
int hold_cycles(Solving& solving, const SolveSettings& solve, const StandingSettings& settings, Venue& venue,
                double peer_timeout_seconds);

}  // namespace saddlenet
