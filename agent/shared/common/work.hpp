#pragma once

namespace saddlenet {

/// What `auto` takes things to cost. The unit is one linear solve with a model of size 1 (see model_size()),
/// or some 20 ns. They are counts, so that no choice depends on a clock.
struct WorkSettings {
  double exchange = 2500;  ///< Waiting for the slowest neighbour, on one machine.
  double message = 40;
  double sent_number = 0.7;
  double dense_operation = 0.01;  ///< A multiplication and an addition.

  // A usual solve by `interior`.
  double newton_steps = 25;
  double sweeps_per_step = 7;
  double solves_per_step = 10;
  double solves_per_border_entry = 0.1;  ///< For an agent's Schur complement.

  // A solve by `splitting`, with many agents to each row of the couplings. It takes as long
  // again for each row that there is to an agent.
  double quick_rounds = 40;
  double quick_solves = 200;  ///< For each agent, in all those rounds.
  /// With an equality or a shared variable, which always bind, where an inequality often does not.
  double balance_slowdown = 5;

  /// The widest front that `auto` accepts, and the widest that fits into a message.
  int widest_useful_front = 2000;
  int widest_front = 2800;
};

inline constexpr WorkSettings kWork;

}  // namespace saddlenet
