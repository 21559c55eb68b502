// One agent's ends of its edges. For each entry that both ends carry, an edge holds a pair: a dual variable
// f, the flow from this end to the other, and a consensus variable p. The other end holds -f and the same p,
// bit for bit. An entry has one penalty c throughout the network. While the network is still agreeing on it,
// each pair has a provisional one that its two ends agree on.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "agent/method/splitting/settings.hpp"
#include "agent/network/iteration/context.hpp"
#include "agent/shared/common/edge_names.hpp"

namespace saddlenet {

/// A state or a residual of all the edges: f and p of the first pair, then of the second, and so on.
using EdgeValues = std::vector<double>;

/// The term penalty v^2 / 2 - offset v that an agent's edges together put on its copy v of one entry.
struct ProximalTerm {
  double penalty = 0;
  double offset = 0;
};

/// Squared distances since the last restart, in the norm sum of (f^2 / c + c p^2).
struct Movement {
  double flow = 0;
  double consensus = 0;
};

/// Whether the setup brings flows, and penalties on which all agents already agree.
inline bool starts_warm(const AgentSetup& setup) {
  return !std::ranges::all_of(setup.warm_start.links, is_conic_iterate, &NamedValues::name) &&
         !setup.resumed_rounds;
}

class EdgeState {
 public:
  /// Without a warm start the flows are 0, and the penalties are 1 until restart() scales them.
  EdgeState(const Context& context, std::span<const double> consensus);

  void find_proximal_terms(std::vector<ProximalTerm>& proximal) const;
  void send(std::span<const double> consensus, std::span<Payload> outbox) const;
  /// Finds the step T z - z from both ends' copies.
  void receive(std::span<const Payload* const> inbox, std::span<const double> consensus);
  /// For ends that start from different states: both take the mean, or the only flow that is known.
  void send_state(std::span<Payload> outbox) const;
  void meet_halfway(std::span<const Payload* const> inbox);
  /// Takes the geometric mean of both ends' guesses, one per entry and 0 where an end has none.
  void adopt_provisional(std::span<const Payload* const> inbox, std::span<const double> guesses);
  /// Ends that phase. A pair that was far from its entry's agreed penalty starts afresh.
  void drop_provisional(std::span<const double> agreed, EdgeValues& state);
  /// Takes that step, with momentum.
  void advance();
  /// Until the next exchange, the step's memory serves other agents.
  void forget_step();
  /// Moves to `state`, drops the momentum, and multiplies each entry's penalty by its factor.
  void restart(const EdgeValues& state, std::span<const double> factors, double damping);

  /// Calls change(flows, consensus) for each edge, with one number per entry, and keeps what it makes of
  /// them.
  template <class Change>
  void change_coordinates(EdgeValues& state, Change change) const {
    for (int slot = 0; slot < std::ssize(slot_starts_); ++slot) {
      std::vector<double> flows(penalties_.size());
      std::vector<double> consensus(penalties_.size());
      for_each_pair(bundles_of(slot), [&](int pair, int entry) {
        flows[entry] = state[2 * pair];
        consensus[entry] = state[2 * pair + 1];
      });
      change(std::span(flows), std::span(consensus));
      for_each_pair(bundles_of(slot), [&](int pair, int entry) {
        state[2 * pair] = flows[entry];
        state[2 * pair + 1] = consensus[entry];
      });
    }
  }

  [[nodiscard]] const std::vector<double>& penalties() const { return penalties_; }
  /// Of an EdgeValues.
  [[nodiscard]] std::size_t size() const { return state_.size(); }
  [[nodiscard]] bool has_step() const { return has_step_; }
  [[nodiscard]] std::int64_t steps_since_restart() const { return steps_; }
  /// (z + T z) / 2, or z where there is no step. Unlike z, it lies on the agents' own optimality conditions.
  [[nodiscard]] EdgeValues midpoint() const;
  /// By how much the two ends' flows and copies disagree there. The penalties have no part in this.
  [[nodiscard]] EdgeValues residual() const;
  /// Its dot product with other values is their inner product, at the present penalties.
  [[nodiscard]] EdgeValues weighted(EdgeValues values) const;
  /// |T z - z|^2.
  [[nodiscard]] double squared_step() const { return step_.empty() ? 0 : squared_norm(step_); }
  [[nodiscard]] double squared_state() const { return squared_norm(state_); }
  [[nodiscard]] std::vector<Movement> movement() const;
  /// The sum of each entry's flows.
  [[nodiscard]] std::vector<double> outflows() const;
  /// What a warm start needs, named as in edge_names.hpp.
  [[nodiscard]] std::vector<NamedValues> warm_start_items() const;
  [[nodiscard]] std::vector<NamedValues> own_flows(const EdgeValues& state) const {
    return flows_to(-1, state);
  }

  void trace(Footprint& footprint) const;
  void archive(Archive& archive);

 private:
  /// The pairs of one block on one edge.
  struct Bundle {
    int slot = 0;   ///< -1 for the loop of a block's only carrier.
    int block = 0;  ///< In the layout.
    int first = 0;  ///< Its first pair.
    int entry = 0;  ///< Its first entry.
    int size = 0;
  };

  /// Calls visit(pair, entry).
  template <class Visit>
  static void for_each_pair(std::span<const Bundle> bundles, Visit visit) {
    for (const Bundle bundle : bundles) {
      for (int i = 0; i < bundle.size; ++i) {
        visit(bundle.first + i, bundle.entry + i);
      }
    }
  }
  /// The slot after the last holds the loops.
  [[nodiscard]] std::span<const Bundle> bundles_of(int slot) const {
    const auto first = bundles_.begin() + slot_starts_[slot].bundle;
    return {first, slot + 1 < std::ssize(slot_starts_) ? bundles_.begin() + slot_starts_[slot + 1].bundle
                                                       : bundles_.end()};
  }
  [[nodiscard]] int pairs_of(int slot) const { return slot_starts_[slot + 1].pair - slot_starts_[slot].pair; }
  [[nodiscard]] double squared_norm(const EdgeValues& values) const;

  void start_warm();
  [[nodiscard]] const double* penalties_of(const Bundle& bundle) const {
    return provisional_.empty() ? penalties_.data() + bundle.entry : provisional_.data() + bundle.first;
  }
  /// Calls meet(bundle, the other end's numbers), where a loop's other end is `own`.
  template <class Meet>
  void for_each_received(std::span<const Payload* const> inbox, std::span<const double> own, Meet meet) const;
  /// Toward the neighbours of higher index than this.
  [[nodiscard]] std::vector<NamedValues> flows_to(int above, const EdgeValues& now) const;
  [[nodiscard]] std::string block_name(int block) const;

  const Context& context_;
  std::vector<Bundle> bundles_;
  struct Start {
    int bundle = 0;
    int pair = 0;
  };
  std::vector<Start> slot_starts_;  ///< Of each slot, and then of the loops.
  std::vector<double> penalties_;
  std::vector<double> provisional_;  ///< Per pair.
  EdgeValues state_;
  EdgeValues anchor_;              ///< The state at the last restart.
  EdgeValues last_image_;          ///< T z of the step before.
  EdgeValues step_;                ///< From receive() to forget_step().
  std::optional<double> damping_;  ///< Absent until the first restart.
  bool has_step_ = false;
  std::int64_t steps_ = 0;
};

}  // namespace saddlenet
