#pragma once

#include <memory>
#include <optional>

#include "agent/daemon/agent_group.hpp"
#include "agent/daemon/checkpoint_pacer.hpp"
#include "agent/daemon/checkpoint_store.hpp"

namespace saddlenet {

/// The agents of a seed, where its snapshots left them. Snapshots of this revision are replayed exactly.
/// Those of another give way to their iterates, which move into the record's seed. Throws if they do not fit.
std::unique_ptr<AgentGroup> open_group(wire::Checkpoint& record, const AgentGroup::Options& options);

/// A process's agents in one run, and the record from which they can be restored. It has no sockets.
class HostedAgents {
 public:
  /// `record` holds just a seed for a new run, and more for one that is resumed. `store` may be null.
  HostedAgents(wire::Checkpoint record, const CheckpointStore* store);

  [[nodiscard]] const wire::Checkpoint& record() const { return record_; }
  [[nodiscard]] wire::Seed& seed() { return *record_.mutable_seed(); }
  /// Null until open().
  [[nodiscard]] AgentGroup* group() const { return group_.get(); }

  /// As open_group().
  void open(const AgentGroup::MethodMaker& make, int threads);
  /// Returns how long the run has lasted so far. Time spent down counts, unless the run had finished.
  double start();

  /// `seconds` is how long the run has lasted, once it has started. Both throw std::runtime_error. But a
  /// member that drops out of a cycle may lose room that it still uses, so there the first only returns the
  /// fault.
  std::string save_checkpoint(std::optional<double> seconds);
  void save_ending(const wire::Ending& ending, const wire::Results& results);

 private:
  void forget_snapshots();

  wire::Checkpoint record_;
  const CheckpointStore* store_;
  CheckpointPacer pacer_;
  std::unique_ptr<AgentGroup> group_;
};

}  // namespace saddlenet
