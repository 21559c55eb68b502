#include "agent/method/judge.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <stdexcept>
#include <utility>

namespace saddlenet {
namespace {

constexpr std::size_t kKeptMeasurements = 1024;

bool is_fault(Status status) {
  return status == Status::kFailed || status == Status::kInfeasible || status == Status::kUnbounded ||
         status == Status::kInaccurate;
}

std::unique_ptr<Criterion> make_criterion(const Context& context, bool solves_locally) {
  const CriterionSetting setting{context.commons(), context.tolerance(), context.tally.delay(),
                                 solves_locally};
  if (context.purpose == Purpose::kSolve) {
    return make_optimality_criterion(setting);
  }
  return context.purpose == Purpose::kRay
             ? make_ray_criterion(setting)
             : make_feasibility_criterion(setting, context.purpose, context.couplings_unmet);
}

double finite_or_huge(double value) {
  constexpr double kHuge = 1e300;
  return std::isnan(value) ? kHuge : std::clamp(value, -kHuge, kHuge);
}

}  // namespace

Sheet Ruling::to_sheet(std::vector<Part> parts) const {
  Sheet sheet{
      {{static_cast<double>(action), static_cast<double>(exchange), inquire ? 1.0 : 0.0, slow ? 1.0 : 0.0,
        supplied ? 1.0 : 0.0, static_cast<double>(status), culprit + 1.0, look.allowance, look.discount},
       {}},
      std::move(parts)};
  if (measured) {
    const Residuals& residuals = measured->residuals;
    sheet.head.maxima = {static_cast<double>(measured->round),
                         measured->objective,
                         measured->lagrangian,
                         measured->largest_excess,
                         residuals.coupling,
                         residuals.agreement,
                         residuals.gap};
  }
  return sheet;
}

Ruling Ruling::from_sheet(const Sheet& sheet) {
  constexpr double kAnyCount = 9e15;
  std::span<const double> numbers = sheet.head_sums(9);
  Ruling ruling;
  ruling.action = static_cast<Action>(read_whole(numbers, static_cast<double>(Action::kStop)));
  ruling.exchange = read_whole(numbers, kAnyCount);
  ruling.inquire = read_whole(numbers, 1) != 0;
  ruling.slow = read_whole(numbers, 1) != 0;
  ruling.supplied = read_whole(numbers, 1) != 0;
  ruling.status = static_cast<Status>(read_whole(numbers, static_cast<double>(Status::kInaccurate)));
  ruling.culprit = static_cast<int>(read_whole(numbers, std::numeric_limits<int>::max())) - 1;
  ruling.look = {numbers[0], numbers[1]};
  if (std::span<const double> figures = sheet.head.maxima; figures.size() == 7) {
    const std::int64_t round = read_whole(figures, kAnyCount);
    ruling.measured = {round, figures[0], figures[1], figures[2], {figures[3], figures[4], figures[5]}, {}};
  }
  return ruling;
}

Judge::Judge(const Context& context)
    : context_(context),
      solves_locally_(context.setup.solver.method == MethodName::kSplitting),
      criterion_(make_criterion(context, solves_locally_)) {}

Sheet Judge::decide(const Ballot& total) {
  const std::int64_t exchange = total.opened - (total.topic == Topic::kMeasure ? 0 : context_.tally.delay());
  if (stopped_at_) {
    return Ruling{.exchange = exchange}.to_sheet();
  }
  if (total.topic == Topic::kMeasure) {
    Reading reading = read_measure(context_, total);
    const Assessment assessment = assess(reading.totals, context_.commons());
    if (is_fault(reading.ending)) {
      const Decision fault{.status = reading.ending};
      return rule(std::move(reading), assessment, fault);
    }
    if (solves_locally_) {
      publish(reading, assessment);
    }
    const Decision decision = criterion_->first_look(reading, assessment);
    return rule(std::move(reading), assessment, decision);
  }
  const auto found = std::ranges::find(waiting_, exchange, &Reading::exchange);
  if (found == waiting_.end()) {
    throw std::runtime_error("the agents followed up a measurement that the root did not ask about");
  }
  Reading reading = std::move(*found);
  waiting_.erase(found);
  read_confirmation(context_, total.sheet, reading);
  const Assessment assessment = assess(reading.totals, context_.commons());
  if (!solves_locally_) {
    publish(reading, assessment);
  }
  const Decision decision = criterion_->second_look(reading, assessment);
  return rule(std::move(reading), assessment, decision);
}

Sheet Judge::rule(Reading reading, const Assessment& assessment, const Decision& decision) {
  Ruling ruling{.exchange = reading.exchange,
                .inquire = decision.inquire,
                .slow = decision.slow,
                .supplied = reading.supplied};
  if (decision.look) {
    ruling.action = Ruling::Action::kFollowUp;
    ruling.look = *decision.look;
    waiting_.push_back(std::move(reading));
    return ruling.to_sheet(mean_parts(waiting_.back().totals));
  }
  if (decision.status != Status::kRunning) {
    ruling.action = Ruling::Action::kStop;
    ruling.status = decision.status;
    if (is_fault(reading.ending)) {
      ruling.culprit = reading.culprit;
    } else {
      ruling.culprit = is_fault(decision.status) ? context_.setup.index : -1;
      ruling.measured = measurement_of(reading, assessment);
    }
    stopped_at_ = std::move(reading);
  }
  return ruling.to_sheet();
}

Measurement Judge::measurement_of(const Reading& reading, const Assessment& assessment) const {
  const Residuals& residuals = assessment.residuals;
  Measurement measurement{reading.round,
                          finite_or_huge(reading.totals.objective),
                          finite_or_huge(reading.lagrangian),
                          finite_or_huge(assessment.largest_excess),
                          {finite_or_huge(residuals.coupling), finite_or_huge(residuals.agreement),
                           finite_or_huge(residuals.gap)},
                          {}};
  for (const BlockTotals& block : reading.totals.blocks) {
    if (!is_shared_block(context_.commons(), block.block)) {
      measurement.prices.push_back(name_block(context_.commons(), block.block, block.mean));
    }
  }
  return measurement;
}

void Judge::publish(const Reading& reading, const Assessment& assessment) {
  if (reading.round == 0) {
    return;
  }
  if (published_.size() == kKeptMeasurements) {
    published_.pop_front();
  }
  published_.push_back(measurement_of(reading, assessment));
}

std::vector<Measurement> Judge::take_measurements() {
  std::vector<Measurement> taken(std::make_move_iterator(published_.begin()),
                                 std::make_move_iterator(published_.end()));
  published_.clear();
  return taken;
}

void Judge::describe(Outcome& outcome) const {
  if (!stopped_at_) {
    return;
  }
  if (!is_fault(stopped_at_->ending)) {
    criterion_->describe(*stopped_at_, outcome);
  }
  if (outcome.measured) {
    outcome.measured->prices = measurement_of(*stopped_at_, {}).prices;
  }
  for (const BlockTotals& block : stopped_at_->totals.blocks) {
    if (is_shared_block(context_.commons(), block.block)) {
      outcome.agreed_shared.push_back(name_block(context_.commons(), block.block, block.mean));
    }
  }
}

}  // namespace saddlenet
