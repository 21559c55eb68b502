// The agents' best replies to any common prices bound the least shortfall from below. Above 0, that bound is
// a Farkas certificate for the user's problem. The shortfall at any measured point bounds it from above.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "agent/conic/check.hpp"
#include "agent/method/criterion.hpp"

namespace saddlenet {
namespace {

/// Prices of 1 leave an agent indifferent to its slacks, so the proof keeps clear of them.
constexpr double kDiscount = 0.9;

/// What to add to the row's rhs.
double shortfall_of(const Coupling& coupling, double demand) {
  if (coupling.sense == Sense::kEqual) {
    return demand;
  }
  return demand <= 0 ? 0 : coupling.sense == Sense::kAtLeast ? -demand : demand;
}

class FeasibilityCriterion final : public Criterion {
 public:
  FeasibilityCriterion(const CriterionSetting& setting, Purpose purpose, bool proved)
      : setting_(setting), purpose_(purpose) {
    if (proved) {
      proved_at_ = 0;
    }
  }

  Decision first_look(const Reading& reading, const Assessment& assessment) override {
    if (reading.round == 0) {
      return {.status =
                  reading.ending == Status::kRunning || !proved_at_ ? reading.ending : Status::kInfeasible};
    }
    const bool last = reading.ending != Status::kRunning;
    if (final_round_) {
      return {};
    }
    if (proved_at_) {
      const double tolerance = setting_.tolerance;
      least_ = assessment.gap <= tolerance * reading.totals.objective && assessment.error <= tolerance;
      // The proof stands whatever follows, and the shortfall is worth only so many more rounds.
      const bool tired = reading.round > *proved_at_ + 2000 + 20 * setting_.delay;
      if (last || least_ || tired) {
        final_round_ = reading.round;
        return {.look = SecondLook{}};
      }
      return {};
    }
    const bool looks_feasible =
        assessment.infeasibility <= feasible() && is_negligible(reading, 100 * feasible());
    if (!last && !looks_feasible && reading.round < next_look_) {
      return {};
    }
    next_look_ = reading.round + std::max<std::int64_t>(setting_.delay / 2, reading.round / 12);
    return {.look = SecondLook{is_negligible(reading, feasible()) ? 0 : reading.totals.objective / 10,
                               kDiscount}};
  }

  Decision second_look(const Reading& reading, const Assessment& assessment) override {
    if (final_round_ && reading.round >= *final_round_) {
      return {.status = Status::kInfeasible};
    }
    if (!proved_at_ && std::max(assessment.violation, assessment.strict_violation) <= feasible() &&
        is_negligible(reading, feasible())) {
      return {.status = Status::kOptimal};
    }
    if (!proved_at_ && is_proof(reading.totals)) {
      proved_at_ = reading.round;
    }
    const bool ends = purpose_ == Purpose::kAgreement || reading.ending != Status::kRunning;
    return {.status = proved_at_ && ends ? Status::kInfeasible : reading.ending};
  }

  void describe(const Reading& reading, Outcome& outcome) const override {
    if (outcome.status != Status::kInfeasible || !proved_at_) {
      return;
    }
    std::vector<double> weights;
    double total = 0;
    for (const BlockTotals& block : reading.totals.blocks) {
      weights.push_back(purpose_ == Purpose::kAgreement ? block.largest_demand : 0);
      if (!is_shared_block(setting_.commons, block.block) && reading.round > 0) {
        std::vector<double> rows;
        for (const double demand : block.demand) {
          rows.push_back(shortfall_of(setting_.commons.couplings[block.block], demand));
          weights.back() += std::abs(rows.back());
        }
        total += weights.back();
        outcome.shortfall.push_back(name_block(setting_.commons, block.block, rows));
      }
    }
    outcome.message =
        "within their own constraints the agents cannot meet " + weightiest(reading.totals, weights);
    if (purpose_ == Purpose::kShortfall && reading.round > 0) {
      outcome.message += fmt::format("; the rows fall short by {:.6g} in all", total);
      outcome.note =
          least_ ? "" : "the shortfall is enough to meet the couplings, but a smaller one may be too";
    }
  }

  void archive(Archive& archive) override { archive(proved_at_, final_round_, least_, next_look_); }

 private:
  [[nodiscard]] double feasible() const { return setting_.tolerance / 10; }

  /// Whether the objective, which is a sum of slacks, is at most this share of the amounts.
  [[nodiscard]] bool is_negligible(const Reading& reading, double share) const {
    double size = 0;
    double largest = 0;
    for (const BlockTotals& block : reading.totals.blocks) {
      if (is_shared_block(setting_.commons, block.block) == (purpose_ == Purpose::kAgreement)) {
        for (const double amount : purpose_ == Purpose::kAgreement ? block.mean : block.activity) {
          const double own = unit_for(block.scale) + std::abs(amount);
          size = size == 0 ? without_offset(own) : std::min(size, without_offset(own));
          largest = std::max(largest, own);
        }
      }
    }
    return reading.totals.objective <= share * size + conic::kCancellation * largest;
  }

  [[nodiscard]] bool is_proof(const Totals& totals) const {
    constexpr double kNoise = 1e-10;
    if (!totals.regret) {
      return false;
    }
    double bound = totals.objective - totals.regret->total;
    double noise = kNoise * totals.regret->size;
    for (const BlockTotals& block : totals.blocks) {
      for (std::size_t row = 0; row < block.activity.size(); ++row) {
        const double terms = block.activity[row] + block.largest_demand +
                             std::abs(setting_.commons.couplings[block.block].rhs[row]);
        bound += kDiscount * block.mean[row] * block.demand[row];
        noise += std::abs(block.mean[row]) * (kNoise * unit_for(block.scale) + conic::kCancellation * terms);
      }
    }
    // Sums that overflow travel as the largest number that a sheet holds.
    constexpr double kOverflow = 1e200;
    return bound > noise && bound + noise < kOverflow;
  }

  [[nodiscard]] std::string weightiest(const Totals& totals, const std::vector<double>& weights) const {
    constexpr double kNotable = 1e-3;
    constexpr int kMostNames = 8;
    std::string names;
    int count = 0;
    const double heaviest = weights.empty() ? 0 : *std::ranges::max_element(weights);
    for (std::size_t k = 0; k < weights.size(); ++k) {
      const int block = totals.blocks[k].block;
      if (weights[k] >= kNotable * heaviest && ++count <= kMostNames) {
        names += fmt::format("{}{} '{}'", names.empty() ? "" : ", ",
                             is_shared_block(setting_.commons, block) ? "agreement on" : "coupling",
                             name_block(setting_.commons, block, {}).name);
      }
    }
    return count > kMostNames ? fmt::format("{} and {} more", names, count - kMostNames) : names;
  }

  CriterionSetting setting_;
  Purpose purpose_;
  std::optional<std::int64_t> proved_at_;
  std::optional<std::int64_t> final_round_;  ///< Whose second look ends the run.
  bool least_ = false;
  std::int64_t next_look_ = 0;
};

}  // namespace

std::unique_ptr<Criterion> make_feasibility_criterion(const CriterionSetting& setting, Purpose purpose,
                                                      bool proved) {
  return std::make_unique<FeasibilityCriterion>(setting, purpose, proved);
}

}  // namespace saddlenet
