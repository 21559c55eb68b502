#include "coordinator/seeding/work_estimates.hpp"

#include <algorithm>

#include "agent/shared/common/work.hpp"

namespace saddlenet {
namespace {

double exchange_work(const Plan& plan) { return kWork.exchange * (plan.overlay ? plan.overlay->period : 1); }

}  // namespace

double second_order_work(const Problem& problem, const Plan& plan) {
  const EliminationPlan& tree = *plan.elimination;
  const auto size_of = [&](int agent) {
    return static_cast<double>(problem.agents[agent].model_size + problem.agents[agent].loss_size);
  };
  const double sweep =
      2 * tree.height * exchange_work(plan) + 2 * problem.network.agent_count * kWork.message;
  double step = kWork.sweeps_per_step * sweep + tree.dense_operations * kWork.dense_operation +
                tree.sent_numbers * kWork.sent_number;
  for (int agent = 0; agent < problem.network.agent_count; ++agent) {
    step += kWork.solves_per_step * size_of(agent);
  }
  for (const auto& [size, carriers] : plan.blocks) {
    for (const int agent : carriers) {
      step += kWork.solves_per_border_entry * size * size_of(agent);
    }
  }
  return kWork.newton_steps * step;
}

double first_order_work(const Problem& problem, const Plan& plan, const Adjacency& neighbours) {
  double work = kWork.quick_rounds * exchange_work(plan);
  for (std::size_t agent = 0; agent < neighbours.size(); ++agent) {
    const auto own = static_cast<double>(problem.agents[agent].model_size);
    work += kWork.quick_solves * own +
            kWork.quick_rounds * kWork.message * static_cast<double>(neighbours[agent].size());
  }
  double rows = 0;
  for (const CarriedBlock& block : plan.blocks) {
    rows += block.size;
  }
  const PublicData& joint = *problem.public_data;
  const bool balances =
      !joint.shared.empty() || std::ranges::count(joint.couplings, Sense::kEqual, &Coupling::sense) > 0;
  return work * (1 + rows / problem.network.agent_count) * (balances ? kWork.balance_slowdown : 1);
}

}  // namespace saddlenet
