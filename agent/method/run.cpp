#include "agent/method/run.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <utility>

#include "agent/model/input_error.hpp"

namespace saddlenet {
namespace {

std::unique_ptr<Iteration> make_iteration(Context& context) {
  switch (context.setup.solver.method) {
    case MethodName::kSplitting:
      return make_splitting(context);
    case MethodName::kSubgradient:
      return make_subgradient(context);
    case MethodName::kDualDecomposition:
      return make_dual_decomposition(context);
    case MethodName::kAuto:
      break;
  }
  throw InputError("agent '" + context.setup.name + "' was not told which method to run");
}

}  // namespace

Run::Run(Context context)
    : context_(std::move(context)), iteration_(make_iteration(context_)), referee_(context_) {}

void Run::speak(std::span<Payload> outbox) {
  ++context_.exchange;
  iteration_->speak(outbox);
  context_.tally.write(context_.phase().tells, outbox);
}

void Run::listen(std::span<const Payload* const> inbox) {
  for (const int slot : context_.phase().hears) {
    if (!inbox[slot]->tally.empty()) {
      read_tally(slot, inbox[slot]->tally);
    }
  }
  iteration_->listen(inbox);
  while (const std::optional<Ballot> verdict = context_.tally.take_verdict(context_.exchange)) {
    obey(*verdict);
    if (finished()) {
      return;
    }
  }
  if (context_.exchange == 1 && context_.setup.resumed_rounds) {
    context_.tally.open(Topic::kResume, 1, {{{}, {static_cast<double>(*context_.setup.resumed_rounds)}}, {}});
  }
  if (iteration_->conclude()) {
    Candidate candidate = iteration_->candidate();
    iteration_->check(candidate);
    referee_.measure(std::move(candidate));
  }
  while (const std::optional<Ballot> total = context_.tally.take_total()) {
    context_.tally.announce(*total, decide(*total));
  }
}

void Run::read_tally(int slot, std::span<const double> wire) {
  try {
    context_.tally.read(slot, wire);
  } catch (const std::exception& error) {
    throw std::runtime_error(
        fmt::format("neighbour '{}': {}", context_.setup.neighbours[slot].name, error.what()));
  }
}

Sheet Run::decide(const Ballot& total) {
  if (total.topic == Topic::kResume) {
    return total.sheet;
  }
  return total.topic < Topic::kResume ? referee_.decide(total) : iteration_->decide(total);
}

void Run::obey(const Ballot& verdict) {
  if (verdict.topic == Topic::kResume) {
    std::span<const double> latest = verdict.sheet.head.maxima;
    context_.earlier_rounds = std::min(read_whole(latest, 9e15), context_.max_rounds() - 1);
  } else if (verdict.topic < Topic::kResume) {
    if (referee_.obey(verdict)) {
      iteration_->reconsider();
    }
  } else {
    iteration_->obey(verdict);
  }
}

Point name_point(const Context& context, std::span<const double> point, std::span<const double> potentials) {
  Point named;
  for (const Variable& variable : context.participant->variables()) {
    const auto first = point.begin() + variable.offset;
    if (variable.shared_index < 0) {
      named.variables.push_back({variable.name, variable.scalar, {first, first + variable.size}});
    }
  }
  for (const Block& block : context.layout().blocks) {
    (block.shared ? named.shared : named.prices)
        .push_back(name_block(context.commons(), block.id, potentials.subspan(block.first, block.size)));
  }
  return named;
}

Outcome Run::outcome(const Candidate& answer) const {
  Outcome outcome;
  std::vector<double> rows(context_.layout().row_count);
  const double cost = context_.participant->value(answer.point, rows);
  outcome.objective = std::isfinite(cost) ? cost : 0;
  outcome.point = name_point(context_, answer.point, answer.potentials);
  iteration_->describe(answer, outcome);
  referee_.describe(outcome);
  if (outcome.status == Status::kFailed) {
    outcome.point.links.clear();
  }
  return outcome;
}

Iterate Run::iterate() const {
  const Candidate latest = iteration_->candidate();
  Iterate iterate{std::max(rounds(), context_.setup.resumed_rounds.value_or(0)),
                  name_point(context_, latest.point, latest.potentials)};
  iterate.point.links = iteration_->own_flows();
  return iterate;
}

void Run::archive(Archive& archive) {
  archive(context_.exchange, context_.fault, context_.earlier_rounds, context_.couplings_unmet,
          context_.undefined_measurements, context_.tally, *context_.participant, *iteration_, referee_);
}

}  // namespace saddlenet
