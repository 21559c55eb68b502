#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>

#include "agent/daemon/daemon.hpp"
#include "agent/shared/io/codec.hpp"
#include "agent/shared/io/log.hpp"

namespace saddlenet {

/// The part of a warm start that the coordinator is not told: an agent's variables and its flows. With a
/// state folder a private agent's outlasts the process, as a checkpoint file that holds only that.
class OwnStart {
 public:
  /// A file that cannot be read or written is logged, and costs only rounds.
  OwnStart(const DaemonOptions& options, const Log& log);

  void keep(const Outcome& outcome, const wire::Seed& seed);
  /// Completes the seed's warm start, if it has one.
  void add_to(wire::Seed& seed) const;

 private:
  const Log& log_;
  bool is_private_;
  std::filesystem::path file_;
  std::optional<Point> point_;
  std::int64_t cycle_ = 0;
};

}  // namespace saddlenet
