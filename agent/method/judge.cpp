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
  return status == Status::kFailed || status == Status::kInfeasible || status == Status::kUnbounded;
}

double finite_or_huge(double value) {
  constexpr double kHuge = 1e300;
  return std::isnan(value) ? kHuge : std::clamp(value, -kHuge, kHuge);
}

}  // namespace

Sheet Ruling::to_sheet(std::vector<Part> parts) const {
  Sheet sheet{{{static_cast<double>(action), static_cast<double>(exchange), static_cast<double>(follow_up),
                static_cast<double>(status), culprit + 1.0, extent},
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
  std::span<const double> numbers = sheet.head_sums(6);
  Ruling ruling;
  ruling.action = static_cast<Action>(read_whole(numbers, static_cast<double>(Action::kStop)));
  ruling.exchange = read_whole(numbers, kAnyCount);
  ruling.follow_up = static_cast<Topic>(read_whole(numbers, static_cast<double>(Topic::kUnbounded)));
  ruling.status = static_cast<Status>(read_whole(numbers, static_cast<double>(Status::kFailed)));
  ruling.culprit = static_cast<int>(read_whole(numbers, std::numeric_limits<int>::max())) - 1;
  ruling.extent = numbers[0];
  if (std::span<const double> figures = sheet.head.maxima; figures.size() == 7) {
    const std::int64_t round = read_whole(figures, kAnyCount);
    ruling.measured = {round, figures[0], figures[1], figures[2], {figures[3], figures[4], figures[5]}, {}};
  }
  return ruling;
}

Judge::Judge(const Context& context)
    : context_(context),
      best_replies_(context.setup.solver.method != MethodName::kSplitting),
      suspicion_(context.tally.delay()) {}

Sheet Judge::decide(const Ballot& total) {
  const std::int64_t exchange = total.opened - (total.topic == Topic::kMeasure ? 0 : context_.tally.delay());
  if (stopped_at_) {
    return Ruling{.exchange = exchange}.to_sheet();
  }
  if (total.topic == Topic::kMeasure) {
    return first_look(read_measure(context_, total));
  }
  const auto found = std::ranges::find(waiting_, exchange, &Reading::exchange);
  if (found == waiting_.end()) {
    throw std::runtime_error("the agents followed up a measurement that the root did not ask about");
  }
  Reading reading = std::move(*found);
  waiting_.erase(found);
  if (total.topic == Topic::kConfirm) {
    read_confirmation(context_, total.sheet, best_replies_, reading);
    const Assessment assessment = assess(reading.totals, context_.commons());
    if (best_replies_) {
      publish(reading, assessment);
    }
    return rule_on(reading, assessment);
  }
  // With shared variables, the first look measured the copies rather than the point that is returned.
  const bool measured = !best_replies_ && context_.commons().shared.empty();
  if (total.topic == Topic::kInfeasible) {
    if (const auto proof = infeasibility_proof(total.sheet, reading, context_.commons())) {
      proof_ = *proof;
      return stop(reading, Status::kInfeasible, context_.setup.index, measured);
    }
  } else if (const auto gainer = ray_proof(total.sheet, context_.commons(), context_.setup.agent_count)) {
    return stop(reading, Status::kUnbounded, *gainer, measured);
  }
  return Ruling{.exchange = exchange}.to_sheet();
}

Sheet Judge::first_look(Reading reading) {
  if (is_fault(reading.ending)) {
    return stop(reading, reading.ending, reading.culprit, false);
  }
  const Assessment assessment = assess(reading.totals, context_.commons());
  if (!best_replies_) {
    publish(reading, assessment);
  }
  const bool final = reading.ending != Status::kRunning || (!best_replies_ && passes(reading, assessment));
  if (final && !best_replies_ && context_.commons().shared.empty()) {
    return rule_on(reading, assessment);
  }
  if (!final && context_.tolerance() > 0) {
    if (const auto topic = suspicion_.consider(reading, assessment, context_.commons(), !best_replies_)) {
      return follow_up(std::move(reading), *topic);
    }
  }
  if (final || (best_replies_ && reading.round > 0)) {
    return follow_up(std::move(reading), Topic::kConfirm);
  }
  return Ruling{.exchange = reading.exchange}.to_sheet();
}

bool Judge::passes(const Reading& reading, const Assessment& assessment) const {
  const double tolerance = context_.tolerance();
  return tolerance > 0 && reading.round > 0 && assessment.error <= tolerance &&
         reading.solver_error <= tolerance / 10;
}

Sheet Judge::rule_on(const Reading& reading, const Assessment& assessment) {
  const Status status = passes(reading, assessment) ? Status::kOptimal : reading.ending;
  return status == Status::kRunning ? Ruling{.exchange = reading.exchange}.to_sheet()
                                    : stop(reading, status, -1, true);
}

Sheet Judge::follow_up(Reading reading, Topic topic) {
  const Ruling ruling{Ruling::Action::kFollowUp, reading.exchange, topic, reading.extent};
  Sheet sheet = ruling.to_sheet(topic == Topic::kUnbounded ? ray_parts(reading) : mean_parts(reading.totals));
  waiting_.push_back(std::move(reading));
  return sheet;
}

Sheet Judge::stop(const Reading& reading, Status status, int culprit, bool measured) {
  stopped_at_ = reading;
  Ruling ruling{
      .action = Ruling::Action::kStop, .exchange = reading.exchange, .status = status, .culprit = culprit};
  if (measured) {
    ruling.measured = measurement_of(reading, assess(reading.totals, context_.commons()));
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
  if (!proof_.empty()) {
    outcome.message = proof_;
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
