#include "agent/method/result_builder.hpp"

#include <algorithm>

#include "agent/shared/common/labels.hpp"
#include "agent/solver/subproblem/conflict.hpp"

namespace saddlenet {
namespace {

/// The auxiliary problem whose verdict is the run's, or null.
const Run* decider(const SolveSequence& solves) {
  return solves.state() == SolveSequence::State::kFinished && solves.auxiliary_decides() ? solves.auxiliary()
                                                                                         : nullptr;
}

/// With a shortfall, the point is the one that attains it, and the prices are the certificate.
Candidate answer_of(const SolveSequence& solves) {
  Candidate answer = solves.main().answer();
  if (decider(solves) != nullptr && solves.findings().last == Purpose::kShortfall) {
    const Candidate nearest = decider(solves)->answer();
    std::copy_n(nearest.point.begin(), answer.point.size(), answer.point.begin());
    answer.consensus = nearest.consensus;
  }
  return answer;
}

void take_verdict(const Run& auxiliary, Outcome& outcome) {
  const Outcome found = auxiliary.outcome(auxiliary.answer());
  outcome.status = found.status;
  outcome.message = found.message;
  outcome.first_hand = found.first_hand;
  outcome.own_fault = found.own_fault;
  outcome.shortfall = found.shortfall;
  outcome.totals = found.shortfall.empty() ? std::vector<NamedValues>() : found.totals;
  outcome.note = found.note;
  outcome.measured.reset();
  outcome.agreed_shared.clear();
}

/// An agent has a ray, but nobody has a feasible point to start it from.
void doubt_ray(Status auxiliary_status, Outcome& outcome) {
  outcome.status = is_cut_off(auxiliary_status) ? auxiliary_status : Status::kInaccurate;
  if (outcome.first_hand) {
    outcome.message += "; but the agents found no feasible point, so the problem is unbounded or infeasible";
  }
}

std::optional<OwnConflict> find_conflict(const SolveSequence& solves, const Outcome& outcome) {
  const ModelSubproblem& model = *solves.main().context().model;
  const Run* auxiliary = decider(solves);
  if (!outcome.own_fault.empty()) {
    return conflict_within(model, solves.setup());
  }
  if (auxiliary == nullptr || auxiliary->detector().ended_by_fault()) {
    return std::nullopt;
  }
  // The problem of agreement has no rows, so the shared variables' entries are counted from the end.
  const Candidate nearest = auxiliary->answer();
  const int rows = auxiliary->context().layout().row_count;
  std::vector<double> prices(model.layout().size());
  std::copy_n(nearest.consensus.begin(), rows, prices.begin());
  std::copy_backward(nearest.outflows.begin() + rows, nearest.outflows.end(), prices.end());
  return conflict_at(model, solves.setup(), std::span(nearest.point).first(model.variable_count()), prices);
}

void add_multipliers(std::vector<NamedValues> multipliers, const AgentSetup& setup, Point& point) {
  for (const PricedConstraint& priced : setup.source->priced) {
    const std::string name = "subject_to[" + std::to_string(priced.place) + "]";
    if (const auto found = std::ranges::find(multipliers, name, &NamedValues::name);
        found != multipliers.end()) {
      point.expressions.emplace_back(*found).name = priced.name;
    }
  }
  if (setup.solver.multipliers) {
    point.multipliers = std::move(multipliers);
  }
}

}  // namespace

ModelSource terms_of_result(const ModelSource& source) {
  ModelSource kept{
      .subject_to = source.subject_to, .define_labels = source.define_labels, .priced = source.priced};
  for (const VariableSource& variable : source.variables) {
    if (variable.labels) {
      kept.variables.push_back({.name = variable.name, .labels = variable.labels});
    }
  }
  for (const auto& contribution : source.contributes) {
    kept.contributes.emplace_back(contribution.first, "");
  }
  return kept;
}

double as_objective(const PublicData& public_data, double cost) {
  return public_data.maximise ? 0 - cost : cost;
}

void restate(const PublicData& public_data, Measurement& measurement) {
  measurement.objective = as_objective(public_data, measurement.objective);
  measurement.lagrangian = as_objective(public_data, measurement.lagrangian);
}

Outcome build_outcome(const SolveSequence& solves) {
  const Context& context = solves.main().context();
  const AgentSetup& setup = context.setup;
  Outcome outcome = solves.main().outcome(answer_of(solves));
  if (solves.state() != SolveSequence::State::kFinished) {
    outcome.status = Status::kRunning;
  } else if (const Run* auxiliary = decider(solves)) {
    take_verdict(*auxiliary, outcome);
  } else if (solves.main_status() == Status::kUnbounded && !solves.findings().feasible) {
    doubt_ray(solves.auxiliary_status(), outcome);
  }
  if (const std::optional<EarlierFault>& fault = solves.earlier_fault();
      outcome.status == Status::kInaccurate && fault) {
    outcome.first_hand = fault->first_hand;
    outcome.message = fault->message;
    outcome.own_fault = fault->own_fault;
  }
  const std::int64_t exchanges = outcome.rounds + outcome.setup_rounds + solves.extra_exchanges();
  outcome.rounds = solves.traits().averaging ? outcome.rounds : solves.rounds();
  outcome.setup_rounds = exchanges - outcome.rounds;
  outcome.method = setup.solver.method;
  outcome.tolerance = context.tolerance();
  if (outcome.measured) {
    outcome.measured->round += solves.handovers().exchange();
    restate(*setup.public_data, *outcome.measured);
  }
  outcome.objective = as_objective(*setup.public_data, outcome.objective);
  outcome.held = setup.held.has_value();
  outcome.outsized = context.model != nullptr && context.model->is_outsized();
  if (context.reductions.is_root()) {
    outcome.choice = setup.choice + solves.handovers().story(setup.overlay ? setup.overlay->period : 1);
  }
  return outcome;
}

bool wants_multipliers(const AgentSetup& setup) {
  return setup.solver.multipliers || (setup.source && !setup.source->priced.empty());
}

std::vector<NamedValues> multipliers_at(ModelSubproblem& model, const Candidate& answer) {
  std::vector<double> prices = answer.consensus;
  const int row_count = model.layout().row_count;
  std::copy(answer.outflows.begin() + row_count, answer.outflows.end(), prices.begin() + row_count);
  return model.own_multipliers(answer.point, prices);
}

void add_point_details(const Context& context, const Candidate& answer, std::vector<NamedValues> multipliers,
                       Point& point) {
  const AgentSetup& setup = context.setup;
  if (setup.reports_contributions) {
    point.contributions = context.contributions_at(answer.point);
  }
  if (context.model == nullptr) {
    return;
  }
  point.expressions = context.model->expressions(answer.point);
  add_multipliers(std::move(multipliers), setup, point);
  label_own_values(point, *setup.source, *setup.public_data);
}

void add_outcome_details(const SolveSequence& solves, Outcome& outcome) {
  const Context& context = solves.main().context();
  if (outcome.status == Status::kInfeasible && context.model != nullptr) {
    outcome.conflict = find_conflict(solves, outcome);
  }
  const bool answered = outcome.status == Status::kOptimal || outcome.status == Status::kInaccurate ||
                        outcome.status == Status::kRoundLimit;
  const Candidate answer = answer_of(solves);
  std::vector<NamedValues> multipliers;
  if (wants_multipliers(context.setup) && answered && outcome.measured && context.model != nullptr) {
    // A method holds none for the bounds that fix a variable.
    multipliers = context.setup.solver.multipliers ? multipliers : solves.main().held_multipliers();
    multipliers = multipliers.empty() ? multipliers_at(*context.model, answer) : multipliers;
  }
  add_point_details(context, answer, std::move(multipliers), outcome.point);
}

}  // namespace saddlenet
