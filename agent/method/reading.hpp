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
  double extent = 0;      ///< The largest variable anywhere.
  bool at_rest = false;   ///< The method's step is lost in rounding.
  bool supplied = false;  ///< A program supplies some agent, so there can be no inquiry.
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

/// What the root asks of a second look.
struct SecondLook {
  double allowance = 0;  ///< For Participant::regret; 0 if no best replies are wanted.
  double discount = 1;   ///< Of the prices that they reply to.
};

/// The second look: every agent at the mean of the shared variables, which is the point that a result
/// returns. It moves the candidate there, and bounds the gap by best replies to the mean prices.
Sheet confirm_sheet(Context& context, Candidate& candidate, std::span<const double> means, SecondLook look);
void read_confirmation(const Context& context, const Sheet& total, Reading& reading);

}  // namespace saddlenet
