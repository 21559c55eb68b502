// What `auto` expects each method to cost.
#pragma once

#include "coordinator/seeding/plan.hpp"

namespace saddlenet {

struct WorkEstimate {
  double work = 0;  ///< On one machine, in the units of agent/shared/common/work.hpp.
  double exchanges = 0;

  /// On one machine only the work counts, and over long links only the exchanges. No choice may depend on
  /// where the agents run, so fewer exchanges make up for more work, by the fourth root of their ratio.
  [[nodiscard]] bool is_better_than(const WorkEstimate& other) const;
  /// The work after which a method with fewer exchanges should give way to this one.
  [[nodiscard]] double allowance() const;
};

/// The plan must have an elimination tree.
WorkEstimate second_order_estimate(const Problem& problem, const Plan& plan);
WorkEstimate first_order_estimate(const Problem& problem, const Plan& plan, const Adjacency& neighbours);

}  // namespace saddlenet
