// What the agents find out together before they search.
#pragma once

#include <vector>

#include "agent/network/search/own_part.hpp"
#include "agent/solver/subproblem/model_subproblem.hpp"

namespace saddlenet::search {

/// A total can only be the offset plus a multiple of the step. A step of 0 says nothing.
struct Lattice {
  double step = 0;
  double offset = 0;

  void archive(Archive& archive) { archive(step, offset); }
};

/// The same at every agent.
struct Survey {
  double integer_agents = 0;
  double cost_scale = 0;
  /// If the relaxation's cost falls without limit, then so does that of any plan (Meyer, 1974).
  bool rays_carry_over = false;
  // By coupling:
  Numbers keepers;  ///< The agent that holds its slacks.
  Numbers amounts;  ///< An agent's typical part of a row.
  Numbers totals;   ///< The same, summed over the agents.

  Numbers limits;  ///< By row, moved in to the nearest total that the agents can reach.
  bool misses_equality = false;
  Lattice costs;

  /// The least cost that a plan can have, if it has at least this.
  [[nodiscard]] double raised(double bound) const;

  void archive(Archive& archive) {
    archive(integer_agents, cost_scale, rays_carry_over, keepers, amounts, totals, limits, misses_equality,
            costs);
  }
};

/// `own` must be confined to its widest box.
Task<Survey> take_survey(const OwnPart& own, const ModelSubproblem& subproblem, const AgentSetup& setup,
                         Channel& channel);

}  // namespace saddlenet::search
