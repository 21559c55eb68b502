#pragma once

#include <cstdint>

namespace saddlenet {

/// Spaces checkpoints about a second apart, or further if they are slow. Times are in seconds.
class CheckpointPacer {
 public:
  void start_from(double now, std::int64_t exchange);
  /// Leaves out the time for which the run has stood still.
  void resume(double now) { stored_at_ = now; }

  /// For a checkpoint that begins now: the exchanges until the next.
  std::int64_t plan(double now, std::int64_t exchange);
  void stored(double began, double now, std::int64_t exchange);

 private:
  double stored_at_ = 0;
  std::int64_t stored_exchange_ = 0;
  std::int64_t gap_ = 1;
  double last_cost_seconds_ = 0;
};

}  // namespace saddlenet
