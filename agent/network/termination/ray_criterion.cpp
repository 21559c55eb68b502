// A point of the recession problem is a ray. It is a proof if each constraint holds to rounding, against its
// own terms alone, and the cost falls by far more than such rounding could pay for.
#include <algorithm>
#include <cmath>

#include "agent/network/termination/criterion.hpp"
#include "agent/network/termination/settings.hpp"

namespace saddlenet {
namespace {

class RayCriterion final : public Criterion {
 public:
  explicit RayCriterion(const CriterionSetting& setting) : setting_(setting) {}

  Finding screen(const Statistics& statistics, const Assessment& /*assessment*/) override {
    // The violations here are relative to terms that may still be noise, so only the agreement counts.
    Totals first = statistics.totals;
    first.local_violation = 0;
    const Assessment loose = assess(first, setting_.public_data);
    if (statistics.round > 0 && falls(statistics.totals) &&
        loose.infeasibility <= 100 * kTermination.ray_slack) {
      return {.confirmation = ConfirmationRequest{}};
    }
    return {.status = statistics.round > 0 && loose.error <= kTermination.ray_slack ? Status::kOptimal
                                                                                    : ending(statistics)};
  }

  Finding confirm(const Statistics& statistics, const Assessment& /*assessment*/) override {
    return {.status = is_proof(statistics.totals) ? Status::kUnbounded : ending(statistics)};
  }

  void describe(const Statistics& /*statistics*/, Outcome& outcome) const override {
    if (outcome.status == Status::kUnbounded) {
      outcome.message = "the objective improves without limit along a ray on which every constraint holds";
    }
  }

  void archive(Archive& /*archive*/) override {}

 private:
  [[nodiscard]] Status ending(const Statistics& statistics) const {
    const bool is_overdue = statistics.round > kTermination.ray_search.at(setting_.delay);
    return is_overdue && statistics.ending == Status::kRunning ? Status::kOptimal : statistics.ending;
  }

  static bool falls(const Totals& totals) {
    return totals.objective < -kTermination.least_fall * totals.cost_terms -
                                  kTermination.ray_slack / 10 * unit_for(totals.cost_scale);
  }

  [[nodiscard]] bool is_proof(const Totals& totals) const {
    double priced = 0;
    for (const BlockTotals& block : totals.blocks) {
      for (std::size_t row = 0; row < block.activity.size(); ++row) {
        const bool equality = setting_.public_data.couplings[block.block].sense == Sense::kEqual;
        const double excess = equality ? std::abs(block.imbalance[row]) : std::max(block.imbalance[row], 0.0);
        if (!(excess <= kTermination.ray_slack * block.activity[row])) {
          return false;
        }
        priced += std::abs(block.mean[row]) * excess;
      }
    }
    return totals.local_violation <= kTermination.ray_slack && falls(totals) &&
           totals.objective < -10 * priced;
  }

  CriterionSetting setting_;
};

}  // namespace

std::unique_ptr<Criterion> make_ray_criterion(const CriterionSetting& setting) {
  return std::make_unique<RayCriterion>(setting);
}

}  // namespace saddlenet
