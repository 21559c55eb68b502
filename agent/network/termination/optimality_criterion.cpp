// The test of the user's own problem. It also watches for the signs of a problem that has no solution.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "agent/network/termination/criterion.hpp"
#include "agent/network/termination/settings.hpp"

namespace saddlenet {
namespace {

/// The cost that the strongest price or multiplier puts on a typical amount.
double dual_size_of(const Totals& totals, const PublicData& public_data) {
  double largest = 0;
  for (const BlockTotals& block : totals.blocks) {
    double strongest = block.largest_term;
    if (!is_shared_block(public_data, block.block)) {
      strongest = 0;
      for (const double price : block.mean) {
        strongest = std::max(strongest, std::abs(price));
      }
    }
    largest = std::max(largest, strongest * (block.scale > 0 ? block.scale : 1));
  }
  return largest;
}

/// Whether no price or multiplier is worth this much over all of its amounts, as where the least cost is not
/// attained. Then 0 for them all gives the closer bound.
bool have_prices_faded(const Totals& totals, const PublicData& public_data, double cost) {
  return std::ranges::all_of(totals.blocks, [&](const BlockTotals& block) {
    const bool shared = is_shared_block(public_data, block.block);
    return std::ranges::all_of(block.mean, [&](double mean) {
      return (shared ? block.largest_term * (1 + std::abs(mean))
                     : std::abs(mean) * (1 + block.largest_term)) <= cost;
    });
  });
}

class OptimalityCriterion final : public Criterion {
 public:
  explicit OptimalityCriterion(const CriterionSetting& setting)
      : setting_(setting), next_stall_test_(kTermination.first_stall_test.at(setting.delay)) {}

  Finding screen(const Statistics& statistics, const Assessment& assessment) override {
    const bool last = statistics.ending != Status::kRunning;
    if (statistics.round == 0) {
      return {.status = statistics.ending};
    }
    peak_excesses_.resize(assessment.excesses.size());
    std::ranges::transform(peak_excesses_, assessment.excesses, peak_excesses_.begin(), std::ranges::max);
    ConfirmationRequest responses{assessment.cost_size *
                                  (setting_.tolerance > 0 ? setting_.tolerance / 10 : 1e-6)};
    if (failed_confirmations_ % 2 == 1 &&
        have_prices_faded(statistics.totals, setting_.public_data, responses.allowance)) {
      responses.discount = 0;
    }
    if (!setting_.solves_locally) {
      return {.confirmation = responses, .stalled = has_stalled(statistics, assessment)};
    }
    if (passes(assessment.proven_error) && has_closed_in(assessment)) {
      return {.status = Status::kOptimal};
    }
    if (setting_.self_certifying) {
      const bool promising = statistics.at_rest && passes(assessment.error) && has_closed_in(assessment);
      if (promising || (last && !setting_.public_data.shared.empty())) {
        return {.confirmation = promising ? responses : ConfirmationRequest{}};
      }
      return {.status = statistics.ending};
    }
    // With large offsets, rounding alone keeps the estimate of the gap up.
    const bool settled =
        statistics.at_rest && passes(std::max(assessment.infeasibility, assessment.residuals.agreement));
    const bool promising = (passes(assessment.error) || settled) && has_closed_in(assessment);
    // An estimate below the tolerance is no progress while the best responses do not bear it out.
    const double error = std::max(assessment.error, setting_.tolerance);
    const bool exhausted = is_exhausted(statistics, error);
    if (last || exhausted) {
      // Only with shared variables does the round limit leave time for a confirmation.
      if (setting_.public_data.shared.empty() && (last || !promising)) {
        return {.status = last ? statistics.ending : Status::kInaccurate};
      }
      return {.confirmation = promising ? responses : ConfirmationRequest{}};
    }
    return {.confirmation = promising && is_due(statistics) ? std::optional(responses) : std::nullopt,
            .stalled = has_stalled(statistics, assessment),
            .slow = is_slow(statistics)};
  }

  Finding confirm(const Statistics& statistics, const Assessment& assessment) override {
    if (passes(assessment.proven_error) && has_closed_in(assessment)) {
      return {.status = Status::kOptimal};
    }
    ++failed_confirmations_;
    const bool exhausted = exhausted_at_ && statistics.round >= *exhausted_at_;
    return {.status =
                exhausted && statistics.ending == Status::kRunning ? Status::kInaccurate : statistics.ending};
  }

  void describe(const Statistics& /*statistics*/, Outcome& outcome) const override {
    if (outcome.status == Status::kInaccurate && outcome.message.empty()) {
      outcome.message = fmt::format(
          "the error has stopped falling, and this point cannot be shown to be within the tolerance; {}",
          kRescalingAdvice);
    }
  }

  void archive(Archive& archive) override {
    archive(next_stall_test_, infeasibility_, dual_size_, extent_, suspected_, least_error_, improved_at_,
            restless_at_, paced_error_, paced_at_, exhausted_at_, failed_confirmations_, next_confirmation_,
            peak_excesses_);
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

  /// Best responses cost more than rounds, so they thin out once several have failed.
  bool is_due(const Statistics& statistics) {
    if (failed_confirmations_ > kTermination.eager_confirmations && statistics.round < next_confirmation_) {
      return false;
    }
    next_confirmation_ = statistics.round + statistics.round / 16;
    return true;
  }

  /// True once in each doubling of the rounds in which the error has not fallen tenfold.
  bool is_slow(const Statistics& statistics) {
    if (setting_.tolerance == 0 ||
        statistics.round < std::max(2 * paced_at_, kTermination.first_slow_test.at(setting_.delay))) {
      return false;
    }
    paced_at_ = statistics.round;
    return least_error_ > std::exchange(paced_error_, least_error_) / 10;
  }

  /// Whether more rounds are of no use. The error has stayed for long while the steps were lost in rounding,
  /// or for very long in any case.
  bool is_exhausted(const Statistics& statistics, double error) {
    if (error < least_error_ / 2) {
      least_error_ = error;
      improved_at_ = restless_at_ = statistics.round;
    }
    restless_at_ = statistics.at_rest ? restless_at_ : statistics.round;
    const bool hopeless =
        statistics.totals.blocks.empty() ||
        statistics.round > 2 * restless_at_ + kTermination.at_rest.at(setting_.delay) ||
        statistics.round > 10 * improved_at_ + kTermination.without_progress.at(setting_.delay);
    if (setting_.tolerance > 0 && !exhausted_at_ && hopeless) {
      exhausted_at_ = statistics.round;
    }
    return exhausted_at_.has_value();
  }

  /// Without a feasible point the prices grow, and without a least cost the variables do.
  bool has_stalled(const Statistics& statistics, const Assessment& assessment) {
    if (setting_.tolerance == 0 || statistics.round < next_stall_test_) {
      return false;
    }
    next_stall_test_ = statistics.round + statistics.round / 3;
    const double dual_size = dual_size_of(statistics.totals, setting_.public_data);
    const double stuck_share =
        setting_.solves_locally ? kTermination.stuck_share : kTermination.stuck_share_when_averaging;
    const bool stuck =
        assessment.infeasibility >
        std::max(has_closed_in(assessment) ? setting_.tolerance / 100 : 0, infeasibility_ * stuck_share);
    // A bound may hold back the prices of the averaging methods.
    const bool prices_grow =
        dual_size_ > 0 && (!setting_.solves_locally || dual_size > kTermination.price_growth * dual_size_);
    const bool variables_grow =
        setting_.solves_locally && extent_ > 0 && statistics.extent > kTermination.variable_growth * extent_;
    infeasibility_ = assessment.infeasibility;
    dual_size_ = dual_size;
    extent_ = statistics.extent;
    const bool suspect = (stuck && prices_grow) || variables_grow;
    return std::exchange(suspected_, suspect) && suspect;
  }

  CriterionSetting setting_;
  std::int64_t next_stall_test_;
  double infeasibility_ = 0;  ///< These four are of the last such test.
  double dual_size_ = 0;
  double extent_ = 0;
  bool suspected_ = false;
  double least_error_ = HUGE_VAL;
  std::int64_t improved_at_ = 0;
  std::int64_t restless_at_ = 0;
  double paced_error_ = HUGE_VAL;
  std::int64_t paced_at_ = 0;
  std::optional<std::int64_t> exhausted_at_;
  int failed_confirmations_ = 0;
  std::int64_t next_confirmation_ = 0;
  std::vector<double> peak_excesses_;
};

}  // namespace

std::unique_ptr<Criterion> make_optimality_criterion(const CriterionSetting& setting) {
  return std::make_unique<OptimalityCriterion>(setting);
}

}  // namespace saddlenet
