// The agents' best responses to any common prices bound the least shortfall from below. Above 0, that bound
// is a Farkas certificate for the user's problem. The shortfall at any measured point bounds it from above.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "agent/network/termination/criterion.hpp"
#include "agent/network/termination/settings.hpp"
#include "agent/solver/conic/check.hpp"

namespace saddlenet {
namespace {

/// What to add to the row's rhs.
double shortfall_of(const Coupling& coupling, double imbalance) {
  if (coupling.sense == Sense::kEqual) {
    return imbalance;
  }
  return imbalance <= 0 ? 0 : coupling.sense == Sense::kAtLeast ? -imbalance : imbalance;
}

class FeasibilityCriterion final : public Criterion {
 public:
  FeasibilityCriterion(const CriterionSetting& setting, Purpose purpose, bool proved)
      : setting_(setting), purpose_(purpose) {
    if (proved) {
      proved_at_ = 0;
    }
  }

  Finding screen(const Statistics& statistics, const Assessment& assessment) override {
    if (statistics.round == 0) {
      return {.status = statistics.ending == Status::kRunning || !proved_at_ ? statistics.ending
                                                                             : Status::kInfeasible};
    }
    const bool last = statistics.ending != Status::kRunning;
    if (final_round_) {
      return {};
    }
    if (proved_at_) {
      const double tolerance = setting_.tolerance;
      least_ = assessment.gap <= tolerance * statistics.totals.objective && assessment.error <= tolerance;
      const bool is_overdue = statistics.round > *proved_at_ + kTermination.after_proof.at(setting_.delay);
      if (last || least_ || is_overdue) {
        final_round_ = statistics.round;
        return {.confirmation = ConfirmationRequest{}};
      }
      return {};
    }
    const bool looks_feasible =
        assessment.infeasibility <= feasible() && is_negligible(statistics, 100 * feasible());
    if (!last && !looks_feasible && statistics.round < next_confirmation_) {
      return {};
    }
    next_confirmation_ = statistics.round + std::max<std::int64_t>(setting_.delay / 2, statistics.round / 12);
    return {.confirmation = ConfirmationRequest{
                is_negligible(statistics, feasible()) ? 0 : statistics.totals.objective / 10,
                kTermination.price_discount}};
  }

  Finding confirm(const Statistics& statistics, const Assessment& assessment) override {
    if (final_round_ && statistics.round >= *final_round_) {
      return {.status = Status::kInfeasible};
    }
    if (!proved_at_ && !assessment.fragile &&
        std::max(assessment.violation, assessment.strict_violation) <= feasible() &&
        is_negligible(statistics, feasible())) {
      return {.status = Status::kOptimal};
    }
    if (!proved_at_ && is_proof(statistics)) {
      proved_at_ = statistics.round;
    }
    const bool ends = purpose_ == Purpose::kAgreement || statistics.ending != Status::kRunning;
    return {.status = proved_at_ && ends ? Status::kInfeasible : statistics.ending};
  }

  void describe(const Statistics& statistics, Outcome& outcome) const override {
    if (outcome.status != Status::kInfeasible || !proved_at_) {
      return;
    }
    // An interior-point iterate that was cut off may break the agents' own constraints.
    const bool attained = statistics.round > 0 && (!setting_.self_certifying ||
                                                   statistics.totals.local_violation <= setting_.tolerance);
    std::vector<double> weights;
    double total = 0;
    for (const BlockTotals& block : statistics.totals.blocks) {
      weights.push_back(purpose_ == Purpose::kAgreement ? block.largest_term : 0);
      if (!is_shared_block(setting_.public_data, block.block) && attained) {
        std::vector<double> rows;
        for (const double imbalance : block.imbalance) {
          rows.push_back(shortfall_of(setting_.public_data.couplings[block.block], imbalance));
          weights.back() += std::abs(rows.back());
        }
        total += weights.back();
        outcome.shortfall.push_back(name_block(setting_.public_data, block.block, rows));
      }
    }
    outcome.message =
        "within their own constraints the agents cannot meet " + weightiest(statistics.totals, weights);
    if (purpose_ == Purpose::kShortfall && attained) {
      outcome.message += fmt::format("; the rows fall short by {:.6g} in all", total);
      outcome.note =
          least_ ? "" : "the shortfall is enough to meet the couplings, but a smaller one may be too";
    }
  }

  void archive(Archive& archive) override { archive(proved_at_, final_round_, least_, next_confirmation_); }

 private:
  /// Rows that disagree by this share are taken for rounded data, as by conic::ease_to_fit().
  [[nodiscard]] double rounded() const { return std::min(setting_.tolerance, 1e-6) / 2; }
  [[nodiscard]] double feasible() const { return std::max(setting_.tolerance / 10, rounded()); }

  /// The objective is a sum of slacks.
  [[nodiscard]] bool is_negligible(const Statistics& statistics, double share) const {
    return statistics.totals.objective <= share_of_amounts(statistics, share);
  }

  [[nodiscard]] double share_of_amounts(const Statistics& statistics, double share) const {
    double size = 0;
    double largest = 0;
    for (const BlockTotals& block : statistics.totals.blocks) {
      if (is_shared_block(setting_.public_data, block.block) == (purpose_ == Purpose::kAgreement)) {
        for (const double amount : purpose_ == Purpose::kAgreement ? block.mean : block.activity) {
          const double own = unit_for(block.scale) + std::abs(amount);
          size = size == 0 ? without_offset(own) : std::min(size, without_offset(own));
          largest = std::max(largest, own);
        }
      }
    }
    return share * size + conic::kCancellation * largest;
  }

  [[nodiscard]] bool is_proof(const Statistics& statistics) const {
    const Totals& totals = statistics.totals;
    if (!totals.suboptimality) {
      return false;
    }
    double bound = totals.objective - totals.suboptimality->total;
    double noise = kTermination.proof_noise * totals.suboptimality->size;
    for (const BlockTotals& block : totals.blocks) {
      for (std::size_t row = 0; row < block.activity.size(); ++row) {
        const double terms = block.activity[row] + block.largest_term +
                             std::abs(setting_.public_data.couplings[block.block].rhs[row]);
        bound += kTermination.price_discount * block.mean[row] * block.imbalance[row];
        noise += std::abs(block.mean[row]) *
                 (kTermination.proof_noise * unit_for(block.scale) + conic::kCancellation * terms);
      }
    }
    // A sum that overflowed arrives as kLargestSent, and here a small price may have multiplied it.
    constexpr double kOverflow = 1e200;
    return bound > std::max(noise, share_of_amounts(statistics, rounded() / 2)) && bound + noise < kOverflow;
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
                             is_shared_block(setting_.public_data, block) ? "agreement on" : "coupling",
                             block_name(setting_.public_data, block));
      }
    }
    return count > kMostNames ? fmt::format("{} and {} more", names, count - kMostNames) : names;
  }

  CriterionSetting setting_;
  Purpose purpose_;
  std::optional<std::int64_t> proved_at_;
  std::optional<std::int64_t> final_round_;  ///< Whose confirmation ends the run.
  bool least_ = false;
  std::int64_t next_confirmation_ = 0;
};

}  // namespace

std::unique_ptr<Criterion> make_feasibility_criterion(const CriterionSetting& setting, Purpose purpose,
                                                      bool proved) {
  return std::make_unique<FeasibilityCriterion>(setting, purpose, proved);
}

}  // namespace saddlenet
