#pragma once

#include <algorithm>

namespace saddlenet {

/// What `auto` takes things to cost. The unit is one linear solve with a model of size 1 (see model_size()),
/// or some 20 ns. They are counts, so that no choice depends on a clock.
struct WorkSettings {
  double launch = 7e6;             ///< Of the processes, under any method.
  double dense_operation = 0.01;   ///< A multiplication and an addition.
  double factor_operation = 0.02;  ///< The same in an agent's sparse factor.

  // A usual solve by `interior`. Most of its exchanges pass most agents by.
  double newton_steps = 18;
  double sweeps_per_step = 5;
  double quiet_exchange = 300;
  double sweep = 45;  ///< For each agent.
  double sent_number = 0.5;
  double solves_per_step = 7.5;
  double solves_per_border_entry = 0.015;  ///< For an agent's Schur complement.
  double curved_slowdown = 2;              ///< Where a cone is curved.

  // A round of `splitting`.
  double exchange = 6000;  ///< Waiting for the slowest neighbour, on one machine.
  double message = 75;
  double edge_entry = 2;
  double reduction = 190;
  double reduced_entry = 20;
  double solves_per_round = 0.5;

  // Its rounds, where inequalities couple the agents. They grow with the delay of an all-reduce, and more so
  // where few agents make that long, as on a ring.
  double least_rounds = 20;
  double rounds_per_delay = 3;
  double rounds_per_thin_delay = 6;
  /// Shared variables and equalities always bind, where an inequality often does not.
  double sharing_slowdown = 2.3;
  double equality_slowdown = 5;

  /// An integer search mixes both kinds of exchange.
  double search_exchange = 2500;

  /// `splitting` is worth up to this many times the work of `interior`, for its fewer exchanges.
  double most_indulgence = 2;

  /// One agent's part in a round of `splitting`, but for its solve.
  [[nodiscard]] constexpr double round(double neighbours, double entries, int delay) const {
    return neighbours * (message + edge_entry * entries) +
           (reduction + reduced_entry * entries) / std::max(1, delay / 4);
  }

  /// The widest front that `auto` accepts, and the widest that fits into a message.
  int widest_useful_front = 2000;
  int widest_front = 2800;
};

inline constexpr WorkSettings kWork;

}  // namespace saddlenet
