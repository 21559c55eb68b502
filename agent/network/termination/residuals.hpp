// The residuals: a pure function of network-wide totals, in the user's units and free of any solver's
// scaling.
#pragma once

#include <optional>
#include <vector>

#include "agent/model/source.hpp"
#include "agent/shared/common/outcome.hpp"

namespace saddlenet {

/// The totals of one coupling or shared variable, entry by entry. An agent's "imbalance" is its excess for a
/// coupling and its multiplier for a shared variable; at a solution the imbalances add up to 0 (or less,
/// where a price is 0).
struct BlockTotals {
  int block = 0;
  std::vector<double> mean;    ///< Of the agents' copies.
  std::vector<double> spread;  ///< The largest distance of one of them from the mean.
  std::vector<double> imbalance;
  std::vector<double> total;     ///< For a coupling: the sum of the contributions.
  std::vector<double> activity;  ///< For a coupling: the size of a row's terms that can vary.
  double largest_term = 0;       ///< For a coupling, the largest contribution as written.
  double scale = 0;              ///< The typical size of a contribution or of the variable; 0 if unknown.
  double range = 0;              ///< For a coupling: over agents and rows, how far contributions can vary.
};

/// What the agents could gain by their best responses to the mean prices.
struct Suboptimality {
  double total = 0;
  double size =
      0;  ///< Without cancelling: an agent that breaks its own constraints has a negative suboptimality.
};

struct Totals {
  double objective = 0;
  double cost_terms = 0;       ///< The sum of the sizes of its terms, without constants.
  double cost_scale = 0;       ///< 0 if unknown.
  double payments = 0;         ///< Over agents and entries: own copy times own imbalance.
  double local_violation = 0;  ///< The worst agent's.
  double fragility = 0;        ///< The same: see subproblem/fragility.hpp.
  double local_gap = 0;        ///< What they could gain at their own copies, as far as they checked it.
  bool all_checked = false;
  bool checked_together = false;  ///< So `local_gap` covers the shared variables, where all copies are equal.
  std::optional<Suboptimality> suboptimality;
  std::vector<BlockTotals> blocks;
};

struct Assessment {
  Residuals residuals;
  /// The worst of the residuals, and of the same errors measured against the problem's own magnitudes
  /// where those are smaller. Without best responses, its gap is only an estimate.
  double error = 0;
  /// The same with a gap that is a bound, or infinite. Only this can make a point optimal.
  double proven_error = 0;
  double violation = 0;         ///< Of the couplings and the agents' own constraints.
  double strict_violation = 0;  ///< Of the couplings, against without_offset() of their sizes.
  /// The first, and the disagreement on shared variables: what an infeasible problem can never remove.
  double infeasibility = 0;
  /// Violations and rounding are not far below an entry that the point rests on, so it proves nothing.
  bool fragile = false;
  double gap = 0;        ///< In the objective's units,
  double cost_size = 0;  ///< as is what it is measured against.
  double largest_excess = 0;
  std::vector<double> excesses;  ///< Per coupling: its worst row's, beyond rounding, in units of unit_for().
};

Assessment assess(const Totals& totals, const PublicData& public_data);

/// "1 + size" means nothing in units where everything is tiny; there the typical size stands for the 1.
double unit_for(double scale);
/// A large size may be mostly an offset, and six digits of a timestamp are half an hour. It gets four more.
double without_offset(double size);

}  // namespace saddlenet
