#pragma once

#include <sched.h>

#include <cstdint>

namespace saddlenet {

/// Keeps this process's threads on one core while its rounds are light. Where processes far outnumber cores,
/// such a round is mostly wake-ups, which cost more between cores. Heavy rounds are left to the scheduler to
/// balance.
class CoreBinding {
 public:
  /// `core` counts among those that the process may use. With a negative one it never binds.
  explicit CoreBinding(int core);

  /// Call it a few times a second, with the round that the process has reached.
  void review(std::int64_t round);

 private:
  cpu_set_t allowed_{};
  cpu_set_t own_{};
  bool bound_ = false;
  std::int64_t round_ = 0;
  double processor_seconds_ = 0;
};

}  // namespace saddlenet
