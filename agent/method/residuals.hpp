// The stopping test: a pure function of network-wide totals, in the user's units.
#pragma once

#include <optional>
#include <vector>

#include "agent/method/outcome.hpp"
#include "agent/model/source.hpp"

namespace saddlenet {

/// The totals of one coupling or shared variable, entry by entry. An agent's "demand" is its excess for a
/// coupling and its pull for a shared variable; at a solution the demands add up to 0 (or less, where a
/// price is 0).
struct BlockTotals {
  int block = 0;
  std::vector<double> mean;    ///< Of the agents' potentials.
  std::vector<double> spread;  ///< The largest distance of one of them from the mean.
  std::vector<double> demand;
  double largest_demand = 0;  ///< For a coupling, the largest contribution as written.
  double scale = 0;           ///< The typical size of a contribution or of the variable; 0 if unknown.
};

struct Totals {
  double objective = 0;
  double cost_scale = 0;       ///< 0 if unknown.
  double payments = 0;         ///< Over agents and entries: own potential times own demand.
  double local_violation = 0;  ///< The worst agent's.
  /// If the agents solved for their best replies to the mean prices: how much they could gain in all.
  std::optional<double> regret;
  std::vector<BlockTotals> blocks;
};

struct Assessment {
  Residuals residuals;
  /// The worst of the residuals, and of the same errors measured against the problem's own magnitudes
  /// where those are below 1. This is what must be within the tolerance.
  double error = 0;
  /// The part of `error` that an infeasible problem can never remove.
  double infeasibility = 0;
  double largest_excess = 0;
};

Assessment assess(const Totals& totals, const Commons& commons);

}  // namespace saddlenet
