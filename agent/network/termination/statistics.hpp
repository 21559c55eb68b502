// The two reductions by which the agents measure a candidate, and what the root makes of their totals.
//
// Screening measures each agent at its own copies, and costs no solve. Confirmation measures all at the mean
// of the shared variables, which is the point that a result returns, and bounds the duality gap by best
// responses to the mean prices.
#pragma once

#include "agent/network/iteration/iteration.hpp"
#include "agent/network/termination/residuals.hpp"

namespace saddlenet {

/// What the root knows of one candidate.
struct Statistics {
  std::int64_t exchange = 0;
  std::int64_t round = 0;
  Totals totals;
  double lagrangian = 0;
  double extent = 0;       ///< The largest variable anywhere.
  bool at_rest = false;    ///< The method's step is lost in rounding.
  bool supplied = false;   ///< A program supplies some agent, so there can be no auxiliary problem.
  bool exhausted = false;  ///< As in Candidate. The ending is then kInaccurate, but no fault.
  double work = 0;         ///< Of all agents so far: see work.hpp.
  /// Why the run ends at this candidate even if it is not optimal; kRunning if it does not.
  Status ending = Status::kRunning;
  int culprit = -1;  ///< The agent whose fault ends it.

  void archive(Archive& archive);
};

void start_screening(Context& context, const Candidate& candidate);
Statistics read_screening(const Context& context, const Reduction& total);

struct ConfirmationRequest {
  double allowance = 0;  ///< For Subproblem::suboptimality; 0 if no best responses are wanted.
  double discount = 1;   ///< Of the prices that they respond to.
};

/// Moves the candidate to the `means` of its shared variables.
void start_confirmation(Context& context, Candidate& candidate, std::span<const double> means,
                        ConfirmationRequest request);
void read_confirmation(const Context& context, const Reduction& total, Statistics& statistics);

}  // namespace saddlenet
