#include "agent/network/termination/residuals.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "agent/network/collective/buffer.hpp"
#include "agent/network/termination/settings.hpp"
#include "agent/shared/common/blocks.hpp"

namespace saddlenet {
namespace {

double largest_size(const std::vector<double>& values) {
  double largest = 0;
  for (const double value : values) {
    largest = std::max(largest, std::abs(value));
  }
  return largest;
}

class Assessor {
 public:
  explicit Assessor(const Totals& totals)
      : totals_(totals),
        cost_size_(unit_for(totals.cost_scale) +
                   std::min(std::abs(totals.objective),
                            totals.cost_terms + kTermination.unsure_share * std::abs(totals.objective))) {
    found_.residuals.coupling = found_.violation = totals.local_violation;
  }

  void add_coupling(const BlockTotals& block, const Coupling& coupling) {
    const double sign = coupling.sense == Sense::kAtLeast ? -1 : 1;
    const auto total_size = [&](std::size_t row) {
      return std::max(std::abs(coupling.rhs[row]), std::abs(coupling.rhs[row] + sign * block.imbalance[row]));
    };
    double violation = 0;
    double size = block.largest_term;
    double& beyond_rounding = found_.excesses.emplace_back();
    for (std::size_t row = 0; row < block.imbalance.size(); ++row) {
      const double excess =
          coupling.sense == Sense::kEqual ? std::abs(block.imbalance[row]) : block.imbalance[row];
      violation = std::max(violation, excess);
      largest_excess_ = std::max(largest_excess_, excess);
      size = std::max(size, total_size(row));
      // Each row has its own size, which leaves out its constants as far as rounding allows.
      const double own = std::max(block.largest_term, total_size(row));
      const double varying = std::min(own, block.activity[row] + kTermination.unsure_share * own);
      found_.violation = std::max(found_.violation, excess / (unit_for(block.scale) + varying));
      const double rounding = std::numeric_limits<double>::epsilon() * (own + block.activity[row]);
      doubt_ = std::max(doubt_, (excess + rounding) / (unit_for(block.scale) + varying));
      const double certain = excess - kTermination.row_rounding * (own + block.activity[row]);
      beyond_rounding = std::max(beyond_rounding, certain / unit_for(block.scale));
      found_.strict_violation =
          std::max(found_.strict_violation, certain / (unit_for(block.scale) + without_offset(varying)));
    }
    found_.residuals.coupling = std::max(found_.residuals.coupling, violation / (1 + size));
    // An agent's best response to the mean price gains at most the difference times the range of its rows.
    exposure_ += largest_size(block.spread) > 0 ? largest_size(block.spread) * block.range : 0;
    for (std::size_t row = 0; row < block.mean.size(); ++row) {
      slackness_ += std::abs(block.mean[row] * block.imbalance[row]);
    }
    add_agreement(block);
    if (!totals_.suboptimality) {
      // A price matters by what it does to the cost of a typical contribution.
      const double telling = cost_size_ / std::max({block.scale, block.largest_term, kTiny});
      found_.error =
          std::max(found_.error, largest_size(block.spread) / std::max(largest_size(block.mean), telling));
    }
  }

  void add_shared(const BlockTotals& block) {
    add_agreement(block);
    const double size = largest_size(block.mean);
    found_.error = std::max(found_.error, largest_size(block.spread) / (1 + without_offset(size)));
    if (!totals_.suboptimality) {
      if (totals_.checked_together && largest_size(block.spread) == 0) {
        return;
      }
      exposure_ = HUGE_VAL;
      for (std::size_t i = 0; i < block.mean.size(); ++i) {
        shared_payments_ += block.mean[i] * block.imbalance[i];
      }
      found_.infeasibility = std::max(
          found_.infeasibility, largest_size(block.spread) / (unit_for(block.scale) + without_offset(size)));
      // Copies that agree may still be on their way, while their multipliers do not cancel.
      const double telling = cost_size_ / std::max({block.scale, size, kTiny});
      unbalanced_ =
          std::max(unbalanced_, largest_size(block.imbalance) / std::max(block.largest_term, telling));
    }
  }

  Assessment finish() {
    // Without best responses, the agents' own optimality at their own copies stands in for them.
    const double gap = found_.gap = slackness_ + std::numeric_limits<double>::epsilon() * totals_.cost_terms +
                                    (totals_.suboptimality ? totals_.suboptimality->size
                                                           : totals_.local_gap + std::abs(shared_payments_) +
                                                                 std::abs(totals_.payments - mean_payments_));
    Residuals& residuals = found_.residuals;
    residuals.gap = std::max(gap / (1 + std::abs(totals_.objective)), unbalanced_);
    found_.cost_size = cost_size_;
    found_.infeasibility = std::max(found_.infeasibility, found_.violation);
    found_.error =
        std::max({found_.error, found_.infeasibility, residuals.agreement, residuals.gap, gap / cost_size_});
    constexpr double kOverflow = kLargestSent / 10;
    if (!(std::abs(totals_.objective) + gap + found_.error + residuals.coupling < kOverflow)) {
      residuals.gap = found_.error = std::numeric_limits<double>::max();
    }
    const double bound = totals_.suboptimality ? gap
                         : totals_.all_checked ? slackness_ + totals_.local_gap + exposure_
                                               : HUGE_VAL;
    found_.proven_error = std::max(found_.error, bound < kOverflow ? bound / cost_size_ : HUGE_VAL);
    found_.fragile = std::max(doubt_, found_.infeasibility) * totals_.fragility > kTermination.fragile_share;
    found_.proven_error = found_.fragile ? HUGE_VAL : found_.proven_error;
    found_.largest_excess = std::isinf(largest_excess_) ? 0 : largest_excess_;
    return found_;
  }

 private:
  static constexpr double kTiny = 1e-100;

  void add_agreement(const BlockTotals& block) {
    found_.residuals.agreement =
        std::max(found_.residuals.agreement, largest_size(block.spread) / (1 + largest_size(block.mean)));
    for (std::size_t i = 0; i < block.mean.size(); ++i) {
      mean_payments_ += block.mean[i] * block.imbalance[i];
    }
  }

  const Totals& totals_;
  double cost_size_;
  Assessment found_;
  double mean_payments_ = 0;
  double slackness_ = 0;
  double shared_payments_ = 0;
  double exposure_ = 0;
  double unbalanced_ = 0;
  double doubt_ = 0;  ///< The couplings' worst violation with its rounding.
  double largest_excess_ = -std::numeric_limits<double>::infinity();
};

}  // namespace

double unit_for(double scale) { return scale > 0 ? std::min(scale, 1.0) : 1; }

double without_offset(double size) { return std::min(size, 1e4 + size / 1e4); }

Assessment assess(const Totals& totals, const PublicData& public_data) {
  Assessor assessor(totals);
  for (const BlockTotals& block : totals.blocks) {
    if (is_shared_block(public_data, block.block)) {
      assessor.add_shared(block);
    } else {
      assessor.add_coupling(block, public_data.couplings[block.block]);
    }
  }
  return assessor.finish();
}

}  // namespace saddlenet
