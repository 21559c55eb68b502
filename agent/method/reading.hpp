// The sheets by which the agents measure a candidate, and the root's reading of their totals.
#pragma once

#include "agent/method/iteration.hpp"
#include "agent/method/residuals.hpp"

namespace saddlenet {

/// What the root knows of one candidate.
struct Reading {
  std::int64_t exchange = 0;
  std::int64_t round = 0;
  Totals totals;
  double lagrangian = 0;
  double solver_error = 0;
  double extent = 0;  ///< The largest variable anywhere, in units of its scale.
  /// Why the run ends at this candidate even if it is not optimal; kRunning if it does not.
  Status ending = Status::kRunning;
  int culprit = -1;  ///< The agent whose fault ends it.

  void archive(Archive& archive);
};

/// The first look: each agent at its own copies. `request` is a reason to stop, or kRunning.
Sheet measure_sheet(Context& context, const Candidate& candidate, Status request);
Reading read_measure(const Context& context, const Ballot& total);

/// Parts that hold each block's mean.
std::vector<Part> mean_parts(const Totals& totals);
/// This agent's entries of such parts.
std::vector<double> entries_of(const Layout& layout, const Sheet& sheet);

/// The second look: every agent at the mean of the shared variables, which is the point that a result
/// returns. It moves the candidate there. With `best_replies`, it also bounds the gap at the mean prices.
Sheet confirm_sheet(Context& context, Candidate& candidate, std::span<const double> means, bool best_replies);
void read_confirmation(const Context& context, const Sheet& total, bool best_replies, Reading& reading);

}  // namespace saddlenet
