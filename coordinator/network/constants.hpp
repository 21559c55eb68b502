// The constants through which a network enters the convergence theorem of Mateos-Núñez and Cortés.
#pragma once

#include "coordinator/network/network.hpp"

namespace saddlenet {

/// The paper's free parameter delta'.
inline constexpr double kDeltaPrime = 0.01;

struct NetworkConstants {
  int agent_count = 1;
  int window = 1;                     ///< B: rounds kB to (k + 1)B - 1 together are connected, for every k.
  double smallest_weight = 0;         ///< delta; 0 without links.
  double largest_degree = 0;          ///< d_max: the largest sum of an agent's weights in one round.
  double largest_singular_value = 0;  ///< Of any round's Laplacian.
};

NetworkConstants network_constants(const Network& network);

struct StepInterval {
  double lowest = 0;
  double highest = 0;
};

/// With d = min(delta', (1 - delta') delta / d_max), sigma lies in [d / delta, (1 - d) / d_max].
StepInterval consensus_step_interval(const NetworkConstants& constants);
/// C_u = (32 / 9) / (1 - (1 - d / (4 N^2))^(1 / B)).
double disagreement_gain(const NetworkConstants& constants);
/// The same for any sigma below 1 / d_max: outside the interval, d shrinks until the interval holds it.
double disagreement_gain(const NetworkConstants& constants, double consensus_step);

}  // namespace saddlenet
