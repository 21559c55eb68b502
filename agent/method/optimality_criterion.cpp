#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "agent/method/criterion.hpp"

namespace saddlenet {
namespace {

/// The cost that the strongest price or pull puts on a typical amount.
double pressure_of(const Totals& totals, const Commons& commons) {
  double largest = 0;
  for (const BlockTotals& block : totals.blocks) {
    double strongest = block.largest_demand;
    if (!is_shared_block(commons, block.block)) {
      strongest = 0;
      for (const double price : block.mean) {
        strongest = std::max(strongest, std::abs(price));
      }
    }
    largest = std::max(largest, strongest * (block.scale > 0 ? block.scale : 1));
  }
  return largest;
}

class OptimalityCriterion final : public Criterion {
 public:
  explicit OptimalityCriterion(const CriterionSetting& setting)
      : setting_(setting), next_stall_test_(10 + 2 * static_cast<std::int64_t>(setting.delay)) {}

  Decision first_look(const Reading& reading, const Assessment& assessment) override {
    const bool last = reading.ending != Status::kRunning;
    if (reading.round == 0) {
      return {.status = reading.ending};
    }
    peak_excesses_.resize(assessment.excesses.size());
    std::ranges::transform(peak_excesses_, assessment.excesses, peak_excesses_.begin(), std::ranges::max);
    const SecondLook replies{assessment.cost_size *
                             (setting_.tolerance > 0 ? setting_.tolerance / 10 : 1e-6)};
    if (!setting_.solves_locally) {
      return {.look = replies, .inquire = has_stalled(reading, assessment)};
    }
    if (passes(assessment.proven_error) && has_closed_in(assessment)) {
      return {.status = Status::kOptimal};
    }
    // With large offsets, rounding alone keeps the estimate of the gap up.
    const bool settled =
        reading.at_rest && passes(std::max(assessment.infeasibility, assessment.residuals.agreement));
    const bool promising = (passes(assessment.error) || settled) && has_closed_in(assessment);
    // An estimate below the tolerance is no progress while the best replies do not bear it out.
    const double error = std::max(assessment.error, setting_.tolerance);
    const bool exhausted = is_exhausted(reading, error);
    if (last || exhausted) {
      // Only with shared variables does the round limit leave time for a second look.
      if (setting_.commons.shared.empty() && (last || !promising)) {
        return {.status = last ? reading.ending : Status::kInaccurate};
      }
      return {.look = promising ? replies : SecondLook{}};
    }
    return {.look = promising && is_due(reading) ? std::optional(replies) : std::nullopt,
            .inquire = has_stalled(reading, assessment),
            .slow = is_slow(reading)};
  }

  Decision second_look(const Reading& reading, const Assessment& assessment) override {
    if (passes(assessment.proven_error) && has_closed_in(assessment)) {
      return {.status = Status::kOptimal};
    }
    ++failed_looks_;
    const bool exhausted = exhausted_at_ && reading.round >= *exhausted_at_;
    return {.status = exhausted && reading.ending == Status::kRunning ? Status::kInaccurate : reading.ending};
  }

  void describe(const Reading& /*reading*/, Outcome& outcome) const override {
    if (outcome.status == Status::kInaccurate && outcome.message.empty()) {
      outcome.message = fmt::format(
          "the error has stopped falling, and this point cannot be shown to be within the tolerance; {}",
          kRescalingAdvice);
    }
  }

  void archive(Archive& archive) override {
    archive(next_stall_test_, infeasibility_, pressure_, extent_, suspected_, least_error_, improved_at_,
            restless_at_, paced_error_, paced_at_, exhausted_at_, failed_looks_, next_look_, peak_excesses_);
  }

 private:
  [[nodiscard]] bool passes(double error) const {
    return setting_.tolerance > 0 && error <= setting_.tolerance;
  }

  /// A violation counts at its price, which is still near 0 until the run has worked on it. So one that is
  /// small only beside offsets in the variables must also have lost half of the tolerance's digits.
  [[nodiscard]] bool has_closed_in(const Assessment& assessment) const {
    return std::ranges::equal(assessment.excesses, peak_excesses_, [&](double excess, double peak) {
      return excess <= setting_.tolerance + std::sqrt(setting_.tolerance) * peak;
    });
  }

  /// Best replies cost more than rounds, so they thin out once several have failed.
  bool is_due(const Reading& reading) {
    constexpr int kEagerLooks = 12;
    if (failed_looks_ > kEagerLooks && reading.round < next_look_) {
      return false;
    }
    next_look_ = reading.round + reading.round / 16;
    return true;
  }

  /// True once in each doubling of the rounds in which the error has not fallen tenfold.
  bool is_slow(const Reading& reading) {
    if (setting_.tolerance == 0 ||
        reading.round < std::max<std::int64_t>(2 * paced_at_, 50 + 10 * setting_.delay)) {
      return false;
    }
    paced_at_ = reading.round;
    return least_error_ > std::exchange(paced_error_, least_error_) / 10;
  }

  /// Whether more rounds are of no use. The error has stayed for long while the steps were lost in rounding,
  /// or for very long in any case.
  bool is_exhausted(const Reading& reading, double error) {
    if (error < least_error_ / 2) {
      least_error_ = error;
      improved_at_ = restless_at_ = reading.round;
    }
    restless_at_ = reading.at_rest ? restless_at_ : reading.round;
    const std::int64_t delay = setting_.delay;
    const bool hopeless = reading.totals.blocks.empty() ||
                          reading.round > 2 * restless_at_ + 1000 + 20 * delay ||
                          reading.round > 10 * improved_at_ + 20'000 + 500 * delay;
    if (setting_.tolerance > 0 && !exhausted_at_ && hopeless) {
      exhausted_at_ = reading.round;
    }
    return exhausted_at_.has_value();
  }

  /// Without a feasible point the prices grow, and without a least cost the variables do.
  bool has_stalled(const Reading& reading, const Assessment& assessment) {
    if (setting_.tolerance == 0 || reading.round < next_stall_test_) {
      return false;
    }
    next_stall_test_ = reading.round + reading.round / 3;
    const double pressure = pressure_of(reading.totals, setting_.commons);
    // The averaging methods gain little in a third more rounds, and a bound may hold their prices back.
    const bool stuck =
        assessment.infeasibility > std::max(has_closed_in(assessment) ? setting_.tolerance / 100 : 0,
                                            infeasibility_ * (setting_.solves_locally ? 0.5 : 0.9));
    const bool prices_grow = pressure_ > 0 && (!setting_.solves_locally || pressure > 1.2 * pressure_);
    const bool variables_grow = setting_.solves_locally && extent_ > 0 && reading.extent > 2 * extent_;
    infeasibility_ = assessment.infeasibility;
    pressure_ = pressure;
    extent_ = reading.extent;
    const bool suspect = (stuck && prices_grow) || variables_grow;
    return std::exchange(suspected_, suspect) && suspect;
  }

  CriterionSetting setting_;
  std::int64_t next_stall_test_;
  double infeasibility_ = 0;  ///< These four are of the last such test.
  double pressure_ = 0;
  double extent_ = 0;
  bool suspected_ = false;
  double least_error_ = HUGE_VAL;
  std::int64_t improved_at_ = 0;
  std::int64_t restless_at_ = 0;
  double paced_error_ = HUGE_VAL;
  std::int64_t paced_at_ = 0;
  std::optional<std::int64_t> exhausted_at_;
  int failed_looks_ = 0;
  std::int64_t next_look_ = 0;
  std::vector<double> peak_excesses_;
};

}  // namespace

std::unique_ptr<Criterion> make_optimality_criterion(const CriterionSetting& setting) {
  return std::make_unique<OptimalityCriterion>(setting);
}

}  // namespace saddlenet
