#pragma once

#include <cmath>
#include <cstdint>
#include <functional>
#include <optional>

#include "coordinator/cycle/worker_policy.hpp"

namespace saddlenet {

/// The coordinator's times, in seconds.
struct Timing {
  /// Agents show signs of life this often during a run, so nothing is decided more finely.
  double tick = 0.25;
  double reminder = 10;  ///< Between two remarks on who has yet to join.
  double takeover = 4;   ///< A process that has been silent this long gives up its name to a newcomer.
  double forget = 5;     ///< Before a run, one that is silent this long must join again.
  double forget_worker = 600;
  double alive =
      2.5;  ///< One that was heard this recently is worth waiting for: longer than its calls are apart.
  double gathering = 5;     ///< Before the first cycle, it waits until nobody new has come for this long.
  double last_point = 6;    ///< For the agents' latest points, once a run is cut short.
  double farewell = 2;      ///< For them to let go of the run.
  double confirmation = 1;  ///< A cycle that is due waits this long for the last one's confirmations.

  double shortest_deadline = 1;  ///< A period below this is too short to be a deadline,
  double default_deadline = 30;  ///< and gets this one.
  /// The liveness timeout is a share of the deadline, so that there is time for a few losses in a row.
  double liveness_share = 0.2;
  double shortest_liveness = 0.75;
};

inline constexpr Timing kTiming;

enum class Hosting : std::uint8_t {
  kJoined,     ///< Daemons that were started elsewhere.
  kLaunched,   ///< Fresh child processes for each attempt, so one that died is back in the next cycle.
  kInProcess,  ///< Simulated agents.
};

struct LifecycleSettings {
  Hosting hosting = Hosting::kJoined;
  bool standing = false;  ///< Otherwise there is one cycle, which has the number 0.
  double period_seconds = 0;
  std::optional<std::int64_t> cycles;
  double peer_timeout_seconds = 60;
  double join_timeout_seconds = 0;  ///< 0 is for ever.
  bool telemetry = true;            ///< Without it, agents send no samples and no measurements.
  WorkerPolicy workers;
  bool has_keys = false;
  bool resumable = true;                  ///< The processes may hold a run from before.
  std::function<int(int)> process_count;  ///< To launch for so many agents.
  std::uint64_t seed = 0;                 ///< For the ids of runs and roll calls.
};

/// Of a cycle in which members may be left out.
struct CycleTerms {
  std::int64_t cycle = 0;
  double deadline = HUGE_VAL;
  double liveness_seconds = 60;  ///< An agent that is silent for this long is left out.
  double due_unix_seconds = 0;
};

}  // namespace saddlenet
