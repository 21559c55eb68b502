#pragma once

#include <csignal>

#include "agent/daemon/settings.hpp"

namespace saddlenet {

/// Ties a process to the life of the `saddlenet run` that started it, if one did.
class LauncherTie {
 public:
  /// It comes once for each of the launcher's threads, so it must be harmless after our handler has gone.
  static constexpr int kDeathSignal = SIGURG;

  explicit LauncherTie(const Settings& settings) : settings_(settings) {}

  [[nodiscard]] bool has_launcher() const { return settings_.options.launcher != 0; }
  /// Call it once the signal has a handler. The launcher may have died before.
  void ask_for_signal() const;
  void note_death() { died_ = true; }
  [[nodiscard]] bool is_orphan() const;
  /// A killed launcher cannot clear its folder, so each of its agents clears its own share.
  void tidy_if_orphan() const;

 private:
  const Settings& settings_;
  bool died_ = false;
};

}  // namespace saddlenet
