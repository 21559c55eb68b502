#pragma once

#include <cstdint>
#include <optional>

#include "agent/daemon/daemon.hpp"
#include "agent/daemon/own_start.hpp"
#include "agent/daemon/result_command.hpp"
#include "agent/daemon/supervisor.hpp"
#include "agent/result/result.hpp"

namespace saddlenet {

/// Brings an agent's part of each result to its owner: as a file, to a command, and to a program. The part of
/// an attempt is held back until the coordinator has agreed to it.
class Delivery {
 public:
  struct Part {
    std::uint64_t run = 0;
    std::optional<wire::Attempt> attempt;
    Result result;
    Outcome outcome;
  };

  /// `supervisor` may be null. Throws InputError.
  Delivery(const DaemonOptions& options, const Supervisor* supervisor, const Log& log);

  /// When a run ends. Throws std::runtime_error if the part cannot be handed over.
  void take(Part part);
  /// When the coordinator has stored the result. Returns whether all went well, and logs what did not.
  bool close(const wire::Closing& closing);
  [[nodiscard]] bool has_closed(const wire::Closing& closing) const { return closing.run() == closed_run_; }

  void add_own_start(wire::Seed& seed) const { own_start_.add_to(seed); }
  /// Call now and then. It touches nothing that take() does.
  void tend();

 private:
  void write(const Result& result) const;
  void hand_over(const Part& part) const;
  void close_attempts(const wire::Closing& closing, std::optional<Part>& part);
  void record_failure(const wire::Closing& closing) const;

  const DaemonOptions& options_;
  const Supervisor* supervisor_;
  const Log& log_;
  OwnStart own_start_;
  std::optional<ResultCommand> command_;
  std::optional<Part> held_;
  std::uint64_t closed_run_ = 0;
};

}  // namespace saddlenet
