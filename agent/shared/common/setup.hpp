// Everything that one agent is told before a run.
#pragma once

#include <algorithm>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "agent/model/source.hpp"
#include "agent/shared/common/method_spec.hpp"

namespace saddlenet {

enum class RateSchedule : std::uint8_t { kDoubling, kConstant, kInverseSqrt, kHarmonic };
enum class RadiusRule : std::uint8_t { kAuto, kGiven, kNone };

/// A problem file's `solver` block. Seeding fills in every absent value but `time_limit_seconds` and `gap`.
struct SolverOptions {
  const MethodSpec* method = nullptr;  ///< Null for `auto`.
  /// Under `auto`: the method that takes over if this one ends as inaccurate, or once the agents have done
  /// `work_limit` (see work.hpp). If the successor then ends as inaccurate, the first starts again with no
  /// limit.
  const MethodSpec* successor = nullptr;
  std::optional<double> work_limit;
  std::string choice;  ///< Why `auto` chose so. In a setup it is AgentSetup::choice instead.
  std::optional<double> tolerance;
  std::optional<std::int64_t> max_rounds;
  std::optional<double> time_limit_seconds;
  std::optional<double> consensus_step;
  RateSchedule rate_schedule = RateSchedule::kDoubling;
  double rate_scale = 1;  ///< 0: the agents adapt their rates themselves, and the schedule is not used.
  RadiusRule radius_rule = RadiusRule::kAuto;
  double dual_radius = 0;    ///< With RadiusRule::kGiven.
  int mixing_exchanges = 1;  ///< Averaging exchanges per iteration of dual_decomposition.
  bool multipliers = false;  ///< Results hold those of each agent's own bounds and constraints.
  /// The user set the consensus step, the learning rate or the radius. Only seeding reads this.
  bool averaging_options_given = false;
  /// At which an integer search may stop. In a setup it is set if, and only if, the run is such a search.
  std::optional<double> gap;
};

inline std::string method_name(const SolverOptions& options) {
  return std::string(options.method == nullptr ? "auto" : options.method->name);
}

/// Neighbours are addressed by slot: their place in AgentSetup::neighbours.
struct Neighbour {
  int index = 0;  ///< Its place among the problem's agents.
  std::string name;
};

/// This agent's links in one entry of the schedule. Slots rise.
struct Phase {
  std::vector<int> incoming;
  std::vector<double> weights;  ///< One per entry of `incoming`.
  std::vector<int> outgoing;
};

/// This agent's place in the trees that carry an all-reduce up to a root agent, and its decision down.
struct TreePlace {
  int up_parent = -1;  ///< A slot; -1 at the root.
  std::vector<int> up_children;
  std::vector<int> down_children;
  int delay_rounds = 0;  ///< Exchanges within which the total reaches the root, and its decision everyone.
};

/// A block that this agent carries. Blocks number the couplings first, then the shared variables.
struct Route {
  int block = 0;
  int members = 1;         ///< Agents that carry it; each takes an equal share of a coupling's rhs.
  std::vector<int> slots;  ///< Neighbours with which it is exchanged, rising.
};

/// A block on the border of an agent's subtree, or one whose carriers all meet there.
struct FrontBlock {
  int block = 0;
  int size = 0;
  bool eliminated = false;  ///< Here. Such blocks come first.
};

/// This agent's place in the tree along which a second-order method eliminates the blocks.
struct EliminationPlace {
  TreePlace tree;  ///< Its delay is twice its height, or 1.
  int depth = 0;
  std::vector<FrontBlock> front;  ///< In the order of elimination.
  std::vector<std::vector<int>>
      child_blocks;  ///< Per child: the rising places in `front` of those that it sends.
};

/// In that exchange of each period, this agent passes the message between two agents on to a neighbour.
struct Hop {
  int step = 0;  ///< From 0.
  int slot = 0;
  int from = 0;
  int to = 0;
};

/// Two-way links that are relayed along the links of a directed or switching network.
struct Overlay {
  int period = 1;  ///< The exchanges that one of the overlay takes.
  std::vector<Neighbour> neighbours;
  std::vector<Hop> hops;  ///< In rising step.
};

struct NamedValues {
  std::string name;
  bool scalar = false;
  std::vector<double> values;
  int columns = 0;  ///< Of a matrix, whose values are row by row.
  Labels labels;    ///< Only in a result.

  [[nodiscard]] std::size_t rows() const { return columns > 0 ? values.size() / columns : values.size(); }
};

inline bool is_all_zero(std::span<const double> values) {
  return std::ranges::all_of(values, [](double value) { return value == 0; });
}

/// One agent's part of a solution. As a warm start, entries that no longer fit are ignored.
struct Point {
  std::vector<NamedValues> variables;
  std::vector<NamedValues> shared;
  std::vector<NamedValues> prices;
  std::vector<NamedValues> links;        ///< The method's state per link; only a warm start reads it.
  std::vector<NamedValues> expressions;  ///< These three only in a result.
  std::vector<NamedValues> multipliers;
  std::vector<NamedValues> contributions;
};

/// Where one agent stands in a run, in terms that outlast any revision of the methods. Different agents'
/// iterates may be of different rounds.
struct Iterate {
  std::int64_t rounds = 0;
  Point point;  ///< Its links hold the flows at its own ends.
};

/// An entry of a variable to which the other agents leave one value.
struct Pin {
  std::string variable;
  int entry = 0;  ///< Among those that the variable holds.
  double value = 0;
};

struct AgentSetup {
  std::string name;
  int index = 0;
  int agent_count = 1;
  std::shared_ptr<const PublicData> public_data;
  std::shared_ptr<const ModelSource> source;  ///< Null until a private agent supplies its own.
  SolverOptions solver;
  std::string choice;                 ///< At the root only.
  std::vector<Neighbour> neighbours;  ///< Everyone it ever receives from or sends to, in rising index.
  std::vector<Phase> phases;          ///< Exchange t uses entry (t - 1) mod size.
  std::optional<Overlay> overlay;     ///< With one, the slots from here on are places in its neighbours.
  TreePlace tree;
  EliminationPlace elimination;  ///< Only if a method may need it.
  std::vector<Route> routes;     ///< In rising block.
  Point warm_start;
  /// Set at every agent or at none, when a run goes on from iterates; `warm_start` is then the iterate's
  /// point.
  std::optional<std::int64_t> resumed_rounds;
  bool reports_contributions = false;
  /// By coupling, the envelope of the schedules that it may still be following: see commitments.hpp. It then
  /// counts for no less room than that in an inequality, and must keep to these first rows of an equality.
  std::optional<std::vector<NamedValues>> held;
  std::vector<Pin> pins;
};

}  // namespace saddlenet
