#include "agent/method/run.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <utility>

#include "agent/method/table.hpp"

namespace saddlenet {
namespace {

/// Agents may have stored their iterates at different rounds. They go on counting from the latest.
struct Resumption {
  static constexpr Topic kTopic = kResumptionTopic;

  std::int64_t rounds = 0;

  void fields(Fields& f) { f.max(rounds); }
};

}  // namespace

Run::Run(Context context)
    : context_(std::move(context)), iteration_(make_iteration(context_)), detector_(context_) {}

void Run::send(std::span<Payload> outbox) {
  ++context_.exchange;
  context_.awaits_receive = true;
  iteration_->send(outbox);
  context_.reductions.send(links(context_.exchange).outgoing, outbox);
}

void Run::receive(std::span<const Payload* const> inbox) {
  context_.awaits_receive = false;
  for (const int slot : links(context_.exchange).incoming) {
    if (!inbox[slot]->reductions.empty()) {
      receive_reductions(slot, inbox[slot]->reductions);
    }
  }
  iteration_->receive(inbox);
  while (const std::optional<Reduction> decision = context_.reductions.take_decision(context_.exchange)) {
    apply(*decision);
    if (finished()) {
      iteration_->end();
      return;
    }
  }
  if (context_.exchange == 1 && context_.setup.resumed_rounds) {
    context_.reductions.start(1, Resumption{*context_.setup.resumed_rounds});
  }
  if (iteration_->conclude()) {
    Candidate candidate = iteration_->candidate();
    iteration_->check(candidate);
    detector_.screen(std::move(candidate));
  }
  while (const std::optional<Reduction> total = context_.reductions.take_total()) {
    context_.reductions.broadcast(*total, decide(*total));
  }
}

std::int64_t Run::skip_idle(std::int64_t most) {
  const std::int64_t count = std::min(most, iteration_->idle_exchanges());
  context_.exchange += count;
  return count;
}

void Run::receive_reductions(int slot, std::span<const double> wire) {
  try {
    context_.reductions.receive(slot, wire);
  } catch (const std::exception& error) {
    throw std::runtime_error(
        fmt::format("neighbour '{}': {}", context_.setup.neighbours[slot].name, error.what()));
  }
}

ReductionBuffer Run::decide(const Reduction& total) {
  if (total.is<Resumption>()) {
    return total.buffer;
  }
  return total.topic < kFirstMethodTopic ? detector_.decide(total) : iteration_->decide(total);
}

void Run::apply(const Reduction& decision) {
  if (decision.is<Resumption>()) {
    context_.earlier_rounds = std::min(unpack<Resumption>(decision.buffer).rounds, context_.max_rounds() - 1);
  } else if (decision.topic >= kFirstMethodTopic) {
    iteration_->apply(decision);
  } else if (detector_.apply(decision)) {
    iteration_->reconsider();
  }
}

Point name_point(const Context& context, std::span<const double> point, std::span<const double> consensus) {
  Point named;
  for (const Variable& variable : context.subproblem->variables()) {
    if (variable.shared_index < 0) {
      named.variables.push_back(name_variable(variable, point.subspan(variable.offset, variable.size)));
    }
  }
  for (const Block& block : context.layout().blocks) {
    (block.shared ? named.shared : named.prices)
        .push_back(name_block(context.public_data(), block.id, consensus.subspan(block.first, block.size)));
  }
  return named;
}

Outcome Run::outcome(const Candidate& answer) const {
  Outcome outcome;
  std::vector<double> rows(context_.layout().row_count);
  const double cost = context_.subproblem->value(answer.point, rows);
  outcome.objective = std::isfinite(cost) ? cost : 0;
  outcome.point = name_point(context_, answer.point, answer.consensus);
  iteration_->describe(answer, outcome);
  detector_.describe(outcome);
  if (outcome.status == Status::kFailed) {
    outcome.point.links.clear();
  }
  return outcome;
}

Iterate Run::iterate() const {
  const Candidate latest = iteration_->candidate();
  Iterate iterate{std::max(rounds(), context_.setup.resumed_rounds.value_or(0)),
                  name_point(context_, latest.point, latest.consensus)};
  iterate.point.links = iteration_->own_flows();
  return iterate;
}

void Run::trace(Footprint& footprint) const {
  footprint.add_object(*this);
  footprint.add(context_.setup.phases, context_.phase_of(1).incoming, context_.phase_of(1).outgoing);
  iteration_->trace(footprint);
}

void Run::archive(Archive& archive) {
  archive(context_.exchange, context_.awaits_receive, context_.stop_request, context_.fault,
          context_.earlier_rounds, context_.couplings_unmet, context_.undefined_measurements,
          context_.reductions, *context_.subproblem, *iteration_, detector_);
}

}  // namespace saddlenet
