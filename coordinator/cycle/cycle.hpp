// One cycle: attempts among the members that are present, until one gives a verdict.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "coordinator/cycle/memory.hpp"
#include "coordinator/cycle/venue.hpp"

namespace saddlenet {

class CycleObserver {
 public:
  virtual ~CycleObserver() = default;
  /// Returns the observer of that attempt.
  virtual RunObserver& on_attempt(const Problem& part, const SolverOptions& options) = 0;
  virtual void on_regrouping(const std::string& why) = 0;
};

/// For a cycle that begins at `now`, and may last so many seconds.
CycleTerms cycle_terms(std::int64_t cycle, double now, std::optional<double> seconds,
                       double peer_timeout_seconds);

/// Whatever goes wrong with the members, there is a result. Its agents are those that took part.
Result hold_cycle(Problem whole, const CycleTerms& terms, Venue& venue, Memory& memory,
                  CycleObserver& observer);

/// The result of a cycle in which nothing was solved.
Result failed_cycle(std::int64_t cycle, const SolverOptions& options, Status status, std::string message);

}  // namespace saddlenet
