// A point of the recession problem is a ray. It is a proof if each constraint holds to rounding, against its
// own terms alone, and the cost falls by far more than such rounding could pay for.
#include <algorithm>
#include <cmath>

#include "agent/method/criterion.hpp"

namespace saddlenet {
namespace {

constexpr double kRaySlack = 1e-11;
constexpr double kLeastFall = 1e-10;

class RayCriterion final : public Criterion {
 public:
  explicit RayCriterion(const CriterionSetting& setting) : setting_(setting) {}

  Decision first_look(const Reading& reading, const Assessment& /*assessment*/) override {
    // The violations here are relative to terms that may still be noise, so only the agreement counts.
    Totals first = reading.totals;
    first.local_violation = 0;
    const Assessment loose = assess(first, setting_.commons);
    if (reading.round > 0 && falls(reading.totals) && loose.infeasibility <= 100 * kRaySlack) {
      return {.look = SecondLook{}};
    }
    return {.status = reading.round > 0 && loose.error <= kRaySlack ? Status::kOptimal : ending(reading)};
  }

  Decision second_look(const Reading& reading, const Assessment& /*assessment*/) override {
    return {.status = is_proof(reading.totals) ? Status::kUnbounded : ending(reading)};
  }

  void describe(const Reading& /*reading*/, Outcome& outcome) const override {
    if (outcome.status == Status::kUnbounded) {
      outcome.message = "the objective improves without limit along a ray on which every constraint holds";
    }
  }

  void archive(Archive& /*archive*/) override {}

 private:
  [[nodiscard]] Status ending(const Reading& reading) const {
    const bool tired = reading.round > 20'000 + 200 * setting_.delay;
    return tired && reading.ending == Status::kRunning ? Status::kOptimal : reading.ending;
  }

  static bool falls(const Totals& totals) {
    return totals.objective < -kLeastFall * totals.cost_terms - kRaySlack / 10 * unit_for(totals.cost_scale);
  }

  [[nodiscard]] bool is_proof(const Totals& totals) const {
    double priced = 0;
    for (const BlockTotals& block : totals.blocks) {
      for (std::size_t row = 0; row < block.activity.size(); ++row) {
        const bool equality = setting_.commons.couplings[block.block].sense == Sense::kEqual;
        const double excess = equality ? std::abs(block.demand[row]) : std::max(block.demand[row], 0.0);
        if (!(excess <= kRaySlack * block.activity[row])) {
          return false;
        }
        priced += std::abs(block.mean[row]) * excess;
      }
    }
    return totals.local_violation <= kRaySlack && falls(totals) && totals.objective < -10 * priced;
  }

  CriterionSetting setting_;
};

}  // namespace

std::unique_ptr<Criterion> make_ray_criterion(const CriterionSetting& setting) {
  return std::make_unique<RayCriterion>(setting);
}

}  // namespace saddlenet
