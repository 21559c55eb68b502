// One agent's ends of its links, for splitting. A link has one lane for each entry that both ends carry.
// A lane holds a flow f from this end to the other and a potential p; the other end holds -f and the same
// p, bit for bit. All lanes of an entry, throughout the network, have the same conductance c. While the
// network is still agreeing on it, each lane has a provisional one that its two ends agree on.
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

/// Whether the setup brings conductances and flows on which all agents already agree.
inline bool starts_warm(const AgentSetup& setup) {
  return !setup.warm_start.links.empty() && !setup.resumed_rounds;
}

class Lanes {
 public:
  /// Without a warm start the flows are 0, and the conductances are 1 until restart() scales them.
  Lanes(const Context& context, std::span<const double> potentials);

  void find_loads(std::vector<Load>& loads) const;
  void send(std::span<const double> potentials, std::span<Payload> outbox) const;
  /// Finds the step T z - z from both ends' potentials.
  void receive(std::span<const Payload* const> inbox, std::span<const double> potentials);
  /// For ends that start from different states: both take the mean.
  void send_state(std::span<Payload> outbox) const;
  void meet_halfway(std::span<const Payload* const> inbox);
  /// Takes the geometric mean of both ends' guesses, one per entry and 0 where an end has none.
  void adopt_provisional(std::span<const Payload* const> inbox, std::span<const double> guesses);
  /// Ends that phase. A lane that was far from its entry's agreed conductance starts afresh.
  void drop_provisional(std::span<const double> agreed, LaneValues& state);
  /// Takes that step, with momentum.
  void advance();
  /// Moves to `state`, drops the momentum, and multiplies each entry's conductance by its factor.
  void restart(LaneValues state, std::span<const double> factors, double damping);

  /// Calls change(flows, potentials) for each link, with one number per entry, and keeps what it makes of
  /// them.
  template <class Change>
  void change_coordinates(LaneValues& state, Change change) const {
    for (std::size_t slot = 0; slot < slot_starts_.size(); ++slot) {
      const std::size_t end = slot + 1 < slot_starts_.size() ? slot_starts_[slot + 1] : entries_.size();
      std::vector<double> flows(conductances_.size());
      std::vector<double> potentials(conductances_.size());
      for (std::size_t lane = slot_starts_[slot]; lane < end; ++lane) {
        flows[entries_[lane]] = state[2 * lane];
        potentials[entries_[lane]] = state[2 * lane + 1];
      }
      change(std::span(flows), std::span(potentials));
      for (std::size_t lane = slot_starts_[slot]; lane < end; ++lane) {
        state[2 * lane] = flows[entries_[lane]];
        state[2 * lane + 1] = potentials[entries_[lane]];
      }
    }
  }

  [[nodiscard]] const std::vector<double>& conductances() const { return conductances_; }
  /// Of a LaneValues.
  [[nodiscard]] std::size_t size() const { return state_.size(); }
  [[nodiscard]] bool has_step() const { return has_step_; }
  [[nodiscard]] std::int64_t steps_since_restart() const { return steps_; }
  /// (z + T z) / 2, or z where there is no step. Unlike z, it lies on the agents' own optimality conditions.
  [[nodiscard]] LaneValues midpoint() const;
  /// By how much the two ends' flows and potentials disagree there. Conductances have no part in this.
  [[nodiscard]] LaneValues mismatch() const;
  /// Its dot product with other values is their inner product, at the present conductances.
  [[nodiscard]] LaneValues weighted(LaneValues values) const;
  /// |T z - z|^2.
  [[nodiscard]] double squared_step() const { return dot(weighted(step_), step_); }
  [[nodiscard]] double squared_state() const { return dot(weighted(state_), state_); }
  [[nodiscard]] std::vector<Travel> travel() const;
  /// The sum of each entry's flows.
  [[nodiscard]] std::vector<double> outflows() const;
  /// What a warm start needs, named as in link_state.hpp.
  [[nodiscard]] std::vector<NamedValues> link_state() const;
  [[nodiscard]] std::vector<NamedValues> own_flows(const LaneValues& state) const {
    return flows_to(-1, state);
  }

  void archive(Archive& archive);

 private:
  /// The lanes of one block on one link.
  struct Bundle {
    int slot = 0;   ///< -1 for the loop of a block's only carrier.
    int block = 0;  ///< In the layout.
    int first = 0;  ///< Its first lane.
  };

  void start_warm();
  [[nodiscard]] double conductance_of(std::size_t lane) const {
    return provisional_.empty() ? conductances_[entries_[lane]] : provisional_[lane];
  }
  /// Calls meet(lane, the other end's number), where a loop's other end is `own`.
  template <class Meet>
  void for_each_heard(std::span<const Payload* const> inbox, std::span<const double> own, Meet meet) const;
  /// Toward the neighbours of higher index than this.
  [[nodiscard]] std::vector<NamedValues> flows_to(int above, const LaneValues& now) const;
  [[nodiscard]] std::string block_name(int block) const;

  const Context& context_;
  std::vector<Bundle> bundles_;
  std::vector<int> entries_;      ///< Per lane.
  std::vector<int> slot_starts_;  ///< Slot k has the lanes from entry k up to entry k + 1; the loops follow.
  std::vector<double> conductances_;
  std::vector<double> provisional_;  ///< Per lane.
  LaneValues state_;
  LaneValues anchor_;      ///< The state at the last restart.
  LaneValues last_image_;  ///< T z of the step before.
  LaneValues step_;
  std::optional<double> damping_;  ///< Absent until the first restart.
  bool has_step_ = false;
  std::int64_t steps_ = 0;
};

}  // namespace saddlenet
