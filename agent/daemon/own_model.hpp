#pragma once

#include <optional>
#include <string>

#include "agent/daemon/daemon.hpp"
#include "agent/shared/io/codec.hpp"
#include "agent/shared/io/log.hpp"

namespace saddlenet {

/// The name of the daemon that a seed is for.
std::string addressee_of(const wire::Seed& seed);

/// A private agent's model file, and the little that the coordinator is told of it.
class OwnModel {
 public:
  OwnModel(const DaemonOptions& options, const Log& log) : options_(options), log_(log) {}

  /// Reads the file, if there is one. Throws InputError, and then has no model.
  void read();
  [[nodiscard]] bool is_unreadable() const { return unreadable_; }

  /// Puts the model into a new run's seed. Returns why the agent cannot take part in that run, or nothing.
  std::string complete(wire::Seed& seed) const;
  void note_run(const wire::Seed& seed);
  /// Since the last run began.
  [[nodiscard]] bool has_changed() const { return model_ && digest_ != run_digest_; }
  void describe(bool holds_run, wire::Report::OwnModel& own) const;

 private:
  const DaemonOptions& options_;
  const Log& log_;
  std::optional<ModelSource> model_;
  std::vector<std::string> warnings_;
  bool unreadable_ = false;
  std::string digest_;
  std::string run_digest_;
};

}  // namespace saddlenet
