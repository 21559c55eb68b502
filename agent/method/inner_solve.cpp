#include "agent/method/inner_solve.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "agent/method/result_builder.hpp"
#include "agent/method/search_result.hpp"
#include "agent/method/table.hpp"
#include "agent/network/termination/settings.hpp"
#include "agent/shared/common/work.hpp"

namespace saddlenet {
namespace {

// One hard problem among thousands must not hold up the search.
constexpr RoundBudget kAdviceRounds{1000, 500};
constexpr RoundBudget kFirstOrderAdviceRounds{500, 100};
constexpr double kFirstOrderAdviceTolerance = 1e-4;
constexpr RoundBudget kFirstRounds{100'000, 5000};
constexpr RoundBudget kVerdictRounds{10'000, 2000};

SolveSequence sequence_for(const Context& outer, search::JointProblem problem) {
  AgentSetup setup = outer.setup;
  setup.solver.gap.reset();
  setup.warm_start = {};
  const int delay = std::max(setup.tree.delay_rounds, setup.elimination.tree.delay_rounds);
  if (!problem.model) {
    setup.solver.max_rounds = kFirstRounds.at(delay);
    SolveSequence solves(std::move(setup), outer.subproblem, outer.model);
    solves.request_stop(outer.stop_request);
    return solves;
  }
  // The model has it already.
  setup.held.reset();
  setup.solver.max_rounds = (problem.is_advice ? kAdviceRounds : kVerdictRounds).at(delay);
  if (problem.is_advice) {
    setup.solver.successor = nullptr;
  }
  if (problem.is_advice && !outer.method().needs.curvature) {
    setup.solver.max_rounds = kFirstOrderAdviceRounds.at(delay);
    setup.solver.tolerance = std::max(outer.tolerance(), kFirstOrderAdviceTolerance);
    setup.warm_start.prices = name_rows(outer.public_data(), problem.prices);
  }
  auto subproblem = std::make_shared<ModelSubproblem>(setup, *std::move(problem.model));
  ModelSubproblem* model = subproblem.get();
  SolveSequence solves(std::move(setup), std::move(subproblem), model);
  solves.request_stop(outer.stop_request);
  return solves;
}

double work_of(const SolveSequence& solves) {
  // Per sweep of `interior`: for each agent, for each unit of its model, and for each entry of its front.
  constexpr double kPerAgent = 350;
  constexpr double kPerUnit = 1.5;
  constexpr double kPerFrontEntry = 0.1;
  constexpr double kPerFirstOrderUnit = 2;
  const Context& context = solves.main().context();
  const AgentSetup& setup = context.setup;
  const auto exchanges = static_cast<double>(solves.rounds());
  const double waiting = exchanges * kWork.search_exchange / setup.agent_count;
  if (!context.method().needs.curvature) {
    return waiting + kPerFirstOrderUnit * static_cast<double>(context.model->work()) +
           exchanges * kWork.message * static_cast<double>(setup.neighbours.size());
  }
  const auto compiled = context.model->bind();
  const auto front = static_cast<double>(context.layout().size());
  return waiting + exchanges / context.reductions.delay() *
                       (kPerAgent + kPerUnit * static_cast<double>(model_size(compiled->model)) +
                        kPerFrontEntry * front * front);
}

void put_by_block(const PublicData& public_data, const std::vector<NamedValues>& items, bool shared,
                  std::vector<search::Numbers>& blocks) {
  for (const NamedValues& item : items) {
    blocks.resize(public_data.couplings.size() + public_data.shared.size());
    for (int block = 0; block < std::ssize(blocks); ++block) {
      if (is_shared_block(public_data, block) == shared && block_name(public_data, block) == item.name) {
        blocks[block] = item.values;
      }
    }
  }
}

}  // namespace

InnerSolve::InnerSolve(const Context& outer, search::JointProblem problem)
    : is_users_(!problem.model),
      is_advice_(problem.is_advice),
      solves_(sequence_for(outer, std::move(problem))) {}

// Only the user asks why there is no answer.
bool InnerSolve::is_answered() const {
  const Status status = solves_.main_status();
  return solves_.state() == SolveSequence::State::kFinished ||
         (!is_users_ && (status == Status::kInfeasible || (is_advice_ && status != Status::kRunning)));
}

search::JointAnswer InnerSolve::answer() const {
  const Run& run = solves_.main();
  const PublicData& public_data = run.context().public_data();
  Candidate reached = run.answer();
  const Outcome outcome = run.outcome(reached);
  const bool is_finished = solves_.state() == SolveSequence::State::kFinished;
  search::JointAnswer answer{.status = is_finished ? build_outcome(solves_).status : outcome.status,
                             .method = method_number(&run.context().method()),
                             .work = work_of(solves_),
                             .point = std::move(reached.point),
                             .consensus = std::move(reached.consensus),
                             .outflows = std::move(reached.outflows)};
  if (const std::optional<Measurement>& at = outcome.measured) {
    answer.measured = true;
    answer.objective = at->objective;
    answer.lagrangian = at->lagrangian;
    answer.largest_excess = at->largest_excess;
    answer.residuals = at->residuals;
    // Where the agents' prices differ, the proof allows for more than the residual shows.
    const double relative =
        solves_.traits().self_certifying ? 2 * at->residuals.gap : run.context().tolerance();
    answer.doubt = relative * (1 + std::abs(at->objective));
    put_by_block(public_data, at->prices, false, answer.means);
    put_by_block(public_data, outcome.agreed_shared, true, answer.means);
    put_by_block(public_data, outcome.totals, false, answer.totals);
  }
  return answer;
}

}  // namespace saddlenet
