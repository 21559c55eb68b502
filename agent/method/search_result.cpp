#include "agent/method/search_result.hpp"

#include <algorithm>
#include <cmath>

#include "agent/method/result_builder.hpp"
#include "agent/method/table.hpp"
#include "agent/network/search/memory.hpp"

namespace saddlenet {
namespace {

std::optional<double> bound_of(const PublicData& public_data, const search::Board& board) {
  const double bound = std::min(board.bound, board.plan ? board.plan->objective : HUGE_VAL);
  return std::isfinite(bound) ? std::optional(as_objective(public_data, bound)) : std::nullopt;
}

std::vector<NamedValues> named_blocks(const PublicData& public_data,
                                      const std::vector<search::Numbers>& blocks, bool shared) {
  std::vector<NamedValues> named;
  for (int block = 0; block < std::ssize(blocks); ++block) {
    if (is_shared_block(public_data, block) == shared && !blocks[block].empty()) {
      // The values are a result's already, so only the name and the shape are wanted.
      named.push_back(name_block(public_data, block, search::Numbers(block_size(public_data, block))));
      named.back().values = blocks[block];
    }
  }
  return named;
}

/// With no plan, its starting point in whole numbers.
Candidate answer_of(const Context& context, const search::Search& search) {
  if (const std::optional<search::JointAnswer>& plan = search.board().plan) {
    return {.point = plan->point, .consensus = plan->consensus, .outflows = plan->outflows};
  }
  return {.point = search.own().rounded(context.subproblem->initial()),
          .consensus = search::Numbers(context.layout().size())};
}

void give_verdict(const search::Search& search, Status limit, Outcome& outcome) {
  using Ending = search::Search::Ending;
  const bool has_plan = search.board().plan.has_value();
  switch (search.ending()) {
    case Ending::kProved:
      outcome.status = has_plan ? Status::kOptimal : Status::kInfeasible;
      outcome.message = has_plan ? ""
                                 : "no choice of whole numbers meets all the agents' constraints and the "
                                   "couplings";
      break;
    case Ending::kSpent:
      outcome.status = has_plan ? Status::kFeasible : Status::kInaccurate;
      outcome.message = has_plan ? "the search was no longer gaining"
                                 : "the search found no plan, and no proof that there is none; loosen the "
                                   "tightest limits, or let the agents break them at a cost";
      break;
    case Ending::kUnbounded:
      outcome.status = Status::kUnbounded;
      outcome.message = "the objective improves without limit along a ray on which every constraint holds";
      break;
    case Ending::kUnboundedOrNot:
      outcome.status = Status::kInaccurate;
      outcome.message =
          "with fractions allowed the objective improves without limit; give the integer variables bounds";
      break;
    case Ending::kNotYet:
    case Ending::kAsRelaxation:
      outcome.status = limit;
      if (has_plan && limit != Status::kRunning) {
        outcome.status = Status::kFeasible;
        outcome.message = limit == Status::kInterrupted ? "the search was interrupted"
                          : limit == Status::kTimeLimit ? "the search stopped at the time limit"
                                                        : "the search stopped at the round limit";
      }
      break;
  }
}

}  // namespace

std::vector<NamedValues> name_rows(const PublicData& public_data, std::span<const double> rows) {
  std::vector<NamedValues> named;
  for (int block = 0; !rows.empty(); ++block) {
    named.push_back(name_block(public_data, block, rows.first(block_size(public_data, block))));
    rows = rows.subspan(block_size(public_data, block));
  }
  return named;
}

Measurement plan_measurement(const Context& context, const search::Board& board) {
  const search::JointAnswer& plan = *board.plan;
  Measurement measurement{.round = plan.exchange,
                          .objective = plan.objective,
                          .lagrangian = plan.lagrangian,
                          .largest_excess = plan.largest_excess,
                          .residuals = plan.residuals,
                          .prices = named_blocks(context.public_data(), plan.means, false),
                          .method = method_numbered(plan.method),
                          .bound = bound_of(context.public_data(), board)};
  restate(context.public_data(), measurement);
  return measurement;
}

Outcome search_outcome(const Context& context, const search::Search& search, const search::Effort& effort,
                       Status limit) {
  const PublicData& public_data = context.public_data();
  const search::Board& board = search.board();
  const Candidate answer = answer_of(context, search);
  const double cost = search.own().evaluate(answer.point).cost;
  Outcome outcome{
      .method = &context.method(),
      .tolerance = context.tolerance(),
      .choice = context.setup.choice,
      .rounds = context.exchange,
      .objective = std::isfinite(cost) ? as_objective(public_data, cost) : 0,
      .point = name_point(context, answer.point, answer.consensus),
      .held = context.setup.held.has_value(),
      .outsized = context.model->is_outsized(),
      .search = SearchRecord{
          .joint_solves = effort.joint_solves, .local_solves = effort.local_solves, .nodes = board.nodes}};
  give_verdict(search, limit, outcome);
  if (!search.own().has_cost()) {
    return outcome;
  }
  outcome.search->bound = bound_of(public_data, board);
  outcome.search->hull_prices = name_rows(public_data, board.hull_prices);
  if (board.plan) {
    outcome.measured = plan_measurement(context, board);
    outcome.agreed_shared = named_blocks(public_data, board.plan->means, true);
    outcome.totals = named_blocks(public_data, board.plan->totals, false);
  }
  return outcome;
}

Outcome relaxation_outcome(const Context& context, const search::Search& search,
                           const SolveSequence& solves) {
  Outcome outcome = build_outcome(solves);
  outcome.rounds = context.exchange;
  outcome.setup_rounds = 0;
  const Model& model = search.own().model();
  // Its bounds have been moved in to whole numbers, so they may cross where the user's do not.
  if (!outcome.own_fault.empty() && std::ranges::any_of(search.own().whole(), [&](int column) {
        return model.lower[column] > model.upper[column];
      })) {
    outcome.own_fault = "no whole number lies between a `lower` and its `upper`";
    outcome.message = "agent '" + context.setup.name + "': " + outcome.own_fault;
  }
  return outcome;
}

void add_search_details(const Context& context, const search::Search& search, Outcome& outcome) {
  const Candidate answer = answer_of(context, search);
  outcome.point.links = search::replies_to_keep(search.own(), search.board().hull_prices);
  std::optional<ModelSubproblem> fixed;
  if (wants_multipliers(context.setup) && outcome.measured) {
    AgentSetup setup = context.setup;
    setup.held.reset();
    Model model = search.own().model();
    search::Box box = search.own().box_at(answer.point);
    model.lower = std::move(box.lower);
    model.upper = std::move(box.upper);
    fixed.emplace(setup, std::move(model));
  }
  add_point_details(context, answer, fixed ? multipliers_at(*fixed, answer) : std::vector<NamedValues>(),
                    outcome.point);
}

}  // namespace saddlenet
