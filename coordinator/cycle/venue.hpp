// Where cycles are held: among daemons, child processes or simulated agents.
#pragma once

#include <cmath>
#include <cstdint>
#include <map>
#include <string>

#include "agent/result/result.hpp"
#include "coordinator/problem/problem.hpp"
#include "coordinator/run/run.hpp"

namespace saddlenet {

/// Times are the venue's.
struct CycleTerms {
  std::int64_t cycle = 0;  ///< 0 for a single run.
  double deadline = HUGE_VAL;
  double patience_seconds = 60;  ///< An agent that is silent for this long is left out.
};

/// Why agents are left out, by name.
using Excuses = std::map<std::string, std::string>;

/// For a venue that has only the problem's models.
inline Excuses excuse_private_agents(const Problem& whole) {
  Excuses excuses;
  for (const AgentEntry& agent : whole.agents) {
    if (!agent.source) {
      excuses[agent.name] = "it is private, so it can only join `saddlenet coordinate`";
    }
  }
  return excuses;
}

/// Thrown through everything, when the coordinator is asked to leave a run to its successor.
struct Detached {};

class Venue {
 public:
  virtual ~Venue() = default;

  [[nodiscard]] virtual double now() const = 0;
  /// False, at once, when the coordinator has been asked to stop.
  virtual bool wait_until(double time) = 0;
  /// Before the first cycle: gives the agents time to arrive.
  virtual void gather(const Problem& /*whole*/) {}
  /// Adds the members that `whole` does not list, and what private agents tell of themselves. Returns those
  /// that cannot take part.
  virtual Excuses call_roll(Problem& whole, const CycleTerms& terms) = 0;
  /// One run among all the agents of `part`.
  virtual RunReport attempt(const Problem& part, const CycleTerms& terms, RunObserver& observer) = 0;
  /// Tells the members how the cycle ended. Call it once the result is stored.
  virtual void close(const Result& /*result*/) {}
  /// Before the coordinator exits.
  virtual void leave() {}
};

}  // namespace saddlenet
