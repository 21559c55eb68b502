// One agent's ends of its links, for splitting. A link has one lane for each entry that both ends carry.
// A lane holds a flow f from this end to the other and a potential p; the other end holds -f and the same
// p, bit for bit. All lanes of an entry, throughout the network, have the same conductance c.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "agent/method/context.hpp"

namespace saddlenet {

/// The range of a, in splitting.cpp's step. The least is Halpern's anchoring, which suits slow swings best;
/// more lets the momentum build up later.
constexpr double kLeastDamping = 2;
constexpr double kMostDamping = 24;

/// A state or a residual of all the lanes: flow and potential of the first, then of the second, and so on.
using LaneValues = std::vector<double>;

/// What an agent's lanes together present to one entry: it takes `conductance * v - supply` from the agent
/// at the potential v.
struct Load {
  double conductance = 0;
  double supply = 0;
};

/// Squared distances since the last restart, in the norm sum of (f^2 / c + c p^2).
struct Travel {
  double flow = 0;
  double potential = 0;
};

class Lanes {
 public:
  /// Without a warm start the flows are 0, and the conductances are 1 until restart() scales them.
  Lanes(const Context& context, std::span<const double> potentials);

  void find_loads(std::vector<Load>& loads) const;
  void send(std::span<const double> potentials, std::span<Payload> outbox) const;
  /// Finds the step T z - z from both ends' potentials.
  void receive(std::span<const Payload* const> inbox, std::span<const double> potentials);
  /// Takes that step, with momentum.
  void advance();
  /// Moves to `state`, drops the momentum, and multiplies each entry's conductance by its factor.
  void restart(LaneValues state, std::span<const double> factors, double damping);

  /// Of a LaneValues.
  [[nodiscard]] std::size_t size() const { return state_.size(); }
  [[nodiscard]] bool has_step() const { return has_step_; }
  [[nodiscard]] std::int64_t steps_since_restart() const { return steps_; }
  /// (z + T z) / 2, or z where there is no step. Unlike z, it lies on the agents' own optimality conditions.
  [[nodiscard]] LaneValues midpoint() const;
  /// By how much the two ends' flows and potentials disagree there. Conductances have no part in this.
  [[nodiscard]] LaneValues mismatch() const;
  /// The inner product of two mismatches, at the present conductances.
  [[nodiscard]] double product(const LaneValues& left, const LaneValues& right) const;
  /// |T z - z|^2.
  [[nodiscard]] double squared_step() const { return product(step_, step_); }
  [[nodiscard]] double squared_state() const { return product(state_, state_); }
  [[nodiscard]] std::vector<Travel> travel() const;
  /// The sum of each entry's flows.
  [[nodiscard]] std::vector<double> outflows() const;
  /// What a warm start needs, named as in link_state.hpp.
  [[nodiscard]] std::vector<NamedValues> link_state() const;

  void archive(Archive& archive);

 private:
  /// The lanes of one block on one link.
  struct Bundle {
    int slot = 0;   ///< -1 for the loop of a block's only carrier.
    int block = 0;  ///< In the layout.
    int first = 0;  ///< Its first lane.
  };

  void start_warm();
  [[nodiscard]] std::string block_name(int block) const;

  const Context& context_;
  std::vector<Bundle> bundles_;
  std::vector<int> entries_;      ///< Per lane.
  std::vector<int> slot_starts_;  ///< Slot k has the lanes from entry k up to entry k + 1; the loops follow.
  std::vector<double> conductances_;
  LaneValues state_;
  LaneValues anchor_;      ///< The state at the last restart.
  LaneValues last_image_;  ///< T z of the step before.
  LaneValues step_;
  std::optional<double> damping_;  ///< Absent until the first restart.
  bool has_step_ = false;
  std::int64_t steps_ = 0;
};

}  // namespace saddlenet
