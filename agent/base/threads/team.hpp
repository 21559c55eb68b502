#pragma once

#include <cstddef>
#include <functional>

#include "agent/base/threads/work_pool.hpp"

namespace saddlenet {

/// The caller's thread and some others, for loops whose turns do not depend on each other.
class Team {
 public:
  using Action = std::function<void(std::size_t)>;

  explicit Team(int threads);

  [[nodiscard]] int threads() const { return threads_; }

  /// Calls `action` for each number below `count`, under the caller's CancellationScope. Afterwards it throws
  /// what the least of them threw, whichever thread got there first. Only Cancelled leaves numbers out.
  /// Without `together`, all runs on the caller's thread.
  void for_each(std::size_t count, const Action& action, bool together = true);

 private:
  int threads_;
  std::size_t pieces_;
  WorkPool pool_;
};

}  // namespace saddlenet
