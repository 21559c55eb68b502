#pragma once

#include <cstddef>
#include <cstdint>

namespace saddlenet {

/// The tunables of `splitting`. They change how many rounds it takes, and never what passes as an answer.
struct SplittingSettings {
  /// Reductions of one kind that are pending at a time. More would cost much and learn little sooner.
  int reductions_per_delay = 4;
  /// Thousands of agents share few machines. A reduction then takes as long as three rounds, and pending
  /// candidates and Anderson's states are most of the memory. So beyond the first count they start fewer,
  /// and beyond the second they remember fewer states.
  int large_agent_count = 2'000;
  int large_reductions_per_delay = 2;
  int vast_agent_count = 20'000;
  std::int64_t vast_memory = 4;

  // The step.
  double relaxation = 0.85;
  /// The range of the damping a. The least is Halpern's iteration, which suits slow oscillations best; more
  /// lets the momentum build up later.
  double least_damping = 2;
  double most_damping = 24;
  /// It is multiplied by the first after a restart that came within a delay and `quick_steps`, and by the
  /// second after any other.
  double damping_growth = 2;
  double damping_decay = 0.6;
  double quick_steps = 8;
  /// A warm start is often a few steps from the answer, which momentum would overshoot. So it takes averaged
  /// steps of this length until its first restart.
  double warm_step = 0.65;

  // Restarts. One is due when the residual has fallen to the first share of what it was at the last one, or
  // to the second and rises again, or when the steps since then are the third share of all.
  double sufficient_decay = 0.25;
  double necessary_decay = 0.8;
  double longest_epoch = 0.15;

  // Penalties. Paces and limits are natural logarithms of factors.
  /// An edge whose provisional penalty was further than this factor from the agreed one starts afresh.
  double widest_provisional_ratio = 100;
  /// The most that one restart changes all penalties of a kind, and one entry's beyond that.
  double common_pace = 2.3;
  double own_pace = 1.5;
  /// The same over the whole run. Beyond the first limit an entry goes on alone, as one that must go far
  /// would drag the others along.
  double common_limit = 8;
  double own_limit = 35;
  /// An entry that has moved less than this share of the average mostly follows the others.
  double quiet_share = 0.05;
  /// Below this share of the state, movement is mostly rounding. Penalties that followed it would wander off.
  double settled_share = 1e-12;

  // Anderson acceleration.
  /// A long run earns a long memory: its states are far apart, so the products cost little per round.
  std::int64_t shortest_memory = 8;
  std::int64_t longest_memory = 24;
  std::int64_t exchanges_per_memory = 4;
  /// Slow oscillations, which make for long epochs, show only between states that are far apart.
  std::int64_t states_per_epoch = 6;
  /// A step must promise this share of the residual to be expected without it; or the second, if a restart is
  /// due anyway.
  double anderson_gain = 0.35;
  double anderson_gain_at_restart = 0.6;
  /// It is undone if the residual turns out above this multiple of what was expected without it.
  double anderson_safeguard = 2;
  /// Older states are likelier to lie on another affine piece, so each must cut the residual to this share.
  double gain_per_state = 0.95;
  double largest_weight_sum = 1e3;  ///< Of the weights' sizes.
  double anderson_ridge = 1e-8;

  // Changes of basis.
  std::size_t most_basis_entries = 100;
  /// A multiplier is nearly dependent if the others explain all but this share of its variance.
  double dependent_share = 1e-4;
  /// The Gram matrix squares the condition number, so one change removes at most this much; the next goes on.
  double basis_ridge = 1e-10;

  // Local solves.
  /// Rounding may spoil a solve now and then, as while the penalties are far off, but not so many in a row.
  int most_spoilt_solves = 50;
  /// Checking a solve costs a good part of one, and cannot matter until the squared step is below this share
  /// of the squared state.
  double check_below = 1e-8;
};

inline constexpr SplittingSettings kSplitting;

}  // namespace saddlenet
