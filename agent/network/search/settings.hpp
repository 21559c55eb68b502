#pragma once

#include <cstdint>

namespace saddlenet::search {

/// The tunables of the integer search. Work is in the unit of work.hpp, and summed over the agents.
struct Settings {
  /// A whole variable this near to a whole number is not fractional.
  double integrality = 1e-5;

  // Column generation.
  int kept_replies = 200;
  int remembered_replies = 8;  ///< For a warm start.
  int mixed_replies = 30;      ///< In one master, beside those that the last one used.
  /// How far prices move for free, as a share of a typical price.
  double first_width = 0.05;
  double price_noise = 0.1;
  int first_explorations = 2;
  double least_width = 2e-3;
  double most_width = 1e5;
  double dive_width = 2;  ///< A dive needs a master that fits more than it needs good prices.
  /// A slack below this share of its row's typical size counts as none.
  double least_slack = 1e-5;
  double root_accuracy = 3e-4;  ///< Relative. Beyond that, pricing gains little.
  int first_pricings = 8;       ///< Before the first dive.
  int root_pricings = 40;
  int node_pricings = 4;
  int dive_pricings = 2;
  int repair_pricings = 2;  ///< More, while the replies do not fit together.
  std::int64_t reply_nodes = 200;
  std::int64_t most_reply_nodes = 3200;  ///< For an agent whose bounds stay weak with fewer.
  int idle_pricings = 5;                 ///< In a row, that move neither the bound nor the cost.

  // Dives.
  double batch_share = 0.34;  ///< Of the fractional agents, fixed in one step.
  double first_rise = 3e-3;   ///< What a batch may add to the cost, relative, while there is no plan.
  int refusals = 2;           ///< Of one agent's pattern alone, before a dive gives up.
  double tie_break = 1e-4;    ///< Of an agent's cost.
  double nearly_sure = 0.9;
  int undone_steps = 6;    ///< After so many, a dive that has a plan to beat gives up.
  int patient_steps = 12;  ///< After so many, agents that are not fractional are fixed too.
  double first_neighbourhood = 12;

  // Repairs.
  int repair_rounds = 6;
  int auctions = 8;      ///< In one round.
  double bidders = 100;  ///< About so many, in one auction.
  double repair_width = 20;
  double repair_rounding = 0.1;

  int nodes_per_stage = 8;

  // When to stop.
  double work = 1e9;
  double work_per_relaxation = 20;  ///< For a problem that is too large for that.
  double warm_share = 0.25;         ///< Of that work, where an earlier result gives a plan
  double warm_gap = 5e-3;           ///< within this gap.
  double patience = 0.5;            ///< The share of the work within which the gap must close by `gain`.
  double gain = 0.1;
  double planless_work = 4;  ///< How many times as long it goes on without a plan.
};

inline constexpr Settings kSettings;

}  // namespace saddlenet::search
