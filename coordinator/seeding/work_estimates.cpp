#include "coordinator/seeding/work_estimates.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <vector>

#include "agent/base/numeric/elementary.hpp"
#include "agent/shared/common/work.hpp"

namespace saddlenet {
namespace {

double period_of(const Plan& plan) { return plan.overlay ? plan.overlay->period : 1; }

/// Per agent.
std::vector<double> entry_counts(const Problem& problem, const Plan& plan) {
  std::vector<double> entries(problem.agents.size());
  for (const auto& [size, carriers] : plan.blocks) {
    for (const int agent : carriers) {
      entries[agent] += size;
    }
  }
  return entries;
}

/// A wider border takes more: twice as many at 1,000.
double newton_steps(const EliminationPlan& tree) {
  constexpr double kNarrow = 16;
  constexpr double kDoublings = 6;
  return kWork.newton_steps *
         (1 + portable::log(std::max(tree.widest_front / kNarrow, 1.0)) / std::numbers::ln2 / kDoublings);
}

/// A schedule mostly needs one pass. A model far larger than its part of the border needs Newton steps.
double solves_per_round(double size, double entries) {
  constexpr double kSizePerEntry = 100;
  constexpr double kMostSolves = 30;
  const double bulk = size / (kSizePerEntry * std::max(entries, 1.0));
  return std::min(kWork.solves_per_round * (1 + bulk * bulk), kMostSolves);
}

double first_order_rounds(const Problem& problem, const Plan& plan) {
  const double delay = plan.trees.delay_rounds;
  const double thinness = std::min(1.0, delay / problem.network.agent_count);
  const double rounds =
      kWork.least_rounds + delay * (kWork.rounds_per_delay + thinness * kWork.rounds_per_thin_delay);
  const PublicData& joint = *problem.public_data;
  if (std::ranges::count(joint.couplings, Sense::kEqual, &Coupling::sense) > 0) {
    // Many of them to an agent hold each other up.
    double rows = 0;
    for (const CarriedBlock& block : plan.blocks) {
      rows += block.size;
    }
    return rounds * kWork.equality_slowdown * std::sqrt(1 + rows / problem.network.agent_count);
  }
  return rounds * (joint.shared.empty() ? 1 : kWork.sharing_slowdown);
}

}  // namespace

bool WorkEstimate::is_better_than(const WorkEstimate& other) const {
  const double indulgence =
      std::min(std::sqrt(std::sqrt(other.exchanges / exchanges)), kWork.most_indulgence);
  return kWork.launch + work < indulgence * (kWork.launch + other.work);
}

double WorkEstimate::allowance() const {
  return kWork.most_indulgence * (kWork.launch + work) - kWork.launch;
}

WorkEstimate second_order_estimate(const Problem& problem, const Plan& plan) {
  const EliminationPlan& tree = *plan.elimination;
  const std::vector<double> entries = entry_counts(problem, plan);
  const double exchanges = kWork.sweeps_per_step * 2 * std::max(tree.height, 1) * period_of(plan);
  double step = exchanges * kWork.quiet_exchange + tree.dense_operations * kWork.dense_operation +
                tree.sent_numbers * kWork.sent_number;
  for (std::size_t agent = 0; agent < entries.size(); ++agent) {
    const auto size = static_cast<double>(problem.agents[agent].model_size + problem.agents[agent].loss_size);
    step += kWork.sweeps_per_step * kWork.sweep +
            size * (kWork.solves_per_step + kWork.solves_per_border_entry * entries[agent]);
  }
  return {newton_steps(tree) * step, newton_steps(tree) * exchanges};
}

WorkEstimate first_order_estimate(const Problem& problem, const Plan& plan, const Adjacency& neighbours) {
  const std::vector<double> entries = entry_counts(problem, plan);
  double round = kWork.exchange * period_of(plan);
  for (std::size_t agent = 0; agent < entries.size(); ++agent) {
    const auto size = static_cast<double>(problem.agents[agent].model_size);
    round +=
        size * solves_per_round(size, entries[agent]) +
        kWork.round(static_cast<double>(neighbours[agent].size()), entries[agent], plan.trees.delay_rounds);
  }
  const double rounds = first_order_rounds(problem, plan);
  return {rounds * round, rounds * period_of(plan)};
}

}  // namespace saddlenet
