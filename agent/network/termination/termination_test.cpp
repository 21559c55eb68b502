#include "agent/network/termination/termination_test.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <utility>

namespace saddlenet {
namespace {

constexpr std::size_t kKeptMeasurements = 1024;

bool is_fault(Status status) {
  return status == Status::kFailed || status == Status::kInfeasible || status == Status::kUnbounded ||
         status == Status::kInaccurate;
}

bool has_fault(const Statistics& statistics) { return is_fault(statistics.ending) && !statistics.exhausted; }

std::unique_ptr<Criterion> make_criterion(const Context& context, bool solves_locally) {
  const CriterionSetting setting{context.public_data(), context.tolerance(), context.reductions.delay(),
                                 solves_locally, context.method().traits.self_certifying};
  if (context.purpose == Purpose::kSolve) {
    return make_optimality_criterion(setting);
  }
  return context.purpose == Purpose::kRay
             ? make_ray_criterion(setting)
             : make_feasibility_criterion(setting, context.purpose, context.couplings_unmet);
}

/// A run that has half of its digits gets as long again to find the rest.
bool is_overworked(const Context& context, const Statistics& statistics, const Assessment& assessment) {
  const bool near = assessment.error * assessment.error <= context.tolerance();
  return statistics.work > (near ? 2 : 1) * context.setup.solver.work_limit.value_or(HUGE_VAL);
}

double finite_or_huge(double value) {
  return std::isnan(value) ? kLargestSent : std::clamp(value, -kLargestSent, kLargestSent);
}

}  // namespace

TerminationTest::TerminationTest(const Context& context)
    : context_(context),
      solves_locally_(context.method().traits.solves_locally),
      criterion_(make_criterion(context, solves_locally_)) {}

TerminationDecision TerminationTest::decide(const Reduction& total) {
  const std::int64_t exchange =
      total.started - (total.topic == kScreeningTopic ? 0 : context_.reductions.delay());
  if (stopped_at_) {
    return {.exchange = exchange};
  }
  if (total.topic == kScreeningTopic) {
    Statistics statistics = read_screening(context_, total);
    const Assessment assessment = assess(statistics.totals, context_.public_data());
    if (has_fault(statistics)) {
      const Finding fault{.status = statistics.ending};
      return act_on(std::move(statistics), assessment, fault);
    }
    if (solves_locally_) {
      publish(statistics, assessment);
    }
    const Finding finding = criterion_->screen(statistics, assessment);
    return act_on(std::move(statistics), assessment, finding);
  }
  const auto found = std::ranges::find(waiting_, exchange, &Statistics::exchange);
  if (found == waiting_.end()) {
    throw std::runtime_error("the agents confirmed a measurement that the root did not ask about");
  }
  Statistics statistics = std::move(*found);
  waiting_.erase(found);
  read_confirmation(context_, total, statistics);
  const Assessment assessment = assess(statistics.totals, context_.public_data());
  if (!solves_locally_) {
    publish(statistics, assessment);
  }
  const Finding finding = criterion_->confirm(statistics, assessment);
  return act_on(std::move(statistics), assessment, finding);
}

TerminationDecision TerminationTest::act_on(Statistics statistics, const Assessment& assessment,
                                            const Finding& finding) {
  TerminationDecision decision{.exchange = statistics.exchange,
                               .stalled = finding.stalled,
                               .slow = finding.slow,
                               .supplied = statistics.supplied,
                               .overworked = is_overworked(context_, statistics, assessment)};
  if (finding.confirmation) {
    decision.action = TerminationDecision::Action::kConfirm;
    decision.request = *finding.confirmation;
    for (const BlockTotals& block : statistics.totals.blocks) {
      decision.means.push_back({block.block, block.mean});
    }
    waiting_.push_back(std::move(statistics));
  } else if (finding.status != Status::kRunning) {
    decision.action = TerminationDecision::Action::kStop;
    decision.status = finding.status;
    if (has_fault(statistics)) {
      decision.culprit_number = statistics.culprit + 1;
    } else {
      decision.culprit_number = is_fault(finding.status) ? context_.setup.index + 1 : 0;
      decision.measured = measurement_of(statistics, assessment);
    }
    stopped_at_ = std::move(statistics);
  }
  return decision;
}

Measurement TerminationTest::measurement_of(const Statistics& statistics,
                                            const Assessment& assessment) const {
  const Residuals& residuals = assessment.residuals;
  Measurement measurement{statistics.round,
                          finite_or_huge(statistics.totals.objective),
                          finite_or_huge(statistics.lagrangian),
                          finite_or_huge(assessment.largest_excess),
                          {finite_or_huge(residuals.coupling), finite_or_huge(residuals.agreement),
                           finite_or_huge(residuals.gap)},
                          {}};
  measurement.method = &context_.method();
  for (const BlockTotals& block : statistics.totals.blocks) {
    if (!is_shared_block(context_.public_data(), block.block)) {
      measurement.prices.push_back(name_block(context_.public_data(), block.block, block.mean));
    }
  }
  return measurement;
}

void TerminationTest::publish(const Statistics& statistics, const Assessment& assessment) {
  if (statistics.round == 0) {
    return;
  }
  if (published_.size() == kKeptMeasurements) {
    published_.pop_front();
  }
  published_.push_back(measurement_of(statistics, assessment));
}

std::vector<Measurement> TerminationTest::take_measurements() {
  std::vector<Measurement> taken(std::make_move_iterator(published_.begin()),
                                 std::make_move_iterator(published_.end()));
  published_.clear();
  return taken;
}

void TerminationTest::describe(Outcome& outcome) const {
  if (!stopped_at_) {
    return;
  }
  if (!has_fault(*stopped_at_)) {
    criterion_->describe(*stopped_at_, outcome);
  }
  if (outcome.measured) {
    outcome.measured->prices = measurement_of(*stopped_at_, {}).prices;
  }
  for (const BlockTotals& block : stopped_at_->totals.blocks) {
    if (is_shared_block(context_.public_data(), block.block)) {
      outcome.agreed_shared.push_back(name_block(context_.public_data(), block.block, block.mean));
    } else if (outcome.measured || !outcome.shortfall.empty()) {
      outcome.totals.push_back(name_block(context_.public_data(), block.block, block.total));
    }
  }
}

}  // namespace saddlenet
