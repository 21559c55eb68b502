#include "agent/method/residuals.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "agent/method/layout.hpp"

namespace saddlenet {
namespace {

double largest_size(const std::vector<double>& values) {
  double largest = 0;
  for (const double value : values) {
    largest = std::max(largest, std::abs(value));
  }
  return largest;
}

/// "1 + size" means nothing in units where everything is tiny; there the typical size stands for the 1.
double unit_for(double scale) { return scale > 0 ? std::min(scale, 1.0) : 1; }

class Assessor {
 public:
  explicit Assessor(const Totals& totals)
      : totals_(totals), cost_size_(unit_for(totals.cost_scale) + std::abs(totals.objective)) {
    found_.residuals.coupling = totals.local_violation;
    found_.infeasibility = totals.local_violation;
  }

  void add_coupling(const BlockTotals& block, const Coupling& coupling) {
    const double sign = coupling.sense == Sense::kAtLeast ? -1 : 1;
    double violation = 0;
    double size = block.largest_demand;
    for (std::size_t row = 0; row < block.demand.size(); ++row) {
      const double demand = block.demand[row];
      const double excess = coupling.sense == Sense::kEqual ? std::abs(demand) : demand;
      violation = std::max(violation, excess);
      largest_excess_ = std::max(largest_excess_, excess);
      size = std::max({size, std::abs(coupling.rhs[row]), std::abs(coupling.rhs[row] + sign * demand)});
    }
    found_.residuals.coupling = std::max(found_.residuals.coupling, violation / (1 + size));
    found_.infeasibility = std::max(found_.infeasibility, violation / (unit_for(block.scale) + size));
    add_agreement(block);
    if (!totals_.regret) {
      // A price matters by what it does to the cost of a typical contribution.
      const double telling = cost_size_ / std::max({block.scale, block.largest_demand, kTiny});
      found_.error =
          std::max(found_.error, largest_size(block.spread) / std::max(largest_size(block.mean), telling));
    }
  }

  void add_shared(const BlockTotals& block) {
    add_agreement(block);
    const double size = largest_size(block.mean);
    if (!totals_.regret) {
      found_.infeasibility =
          std::max(found_.infeasibility, largest_size(block.spread) / (unit_for(block.scale) + size));
      // Copies that agree may still be on their way, while the pulls on them do not cancel.
      const double telling = cost_size_ / std::max({block.scale, size, kTiny});
      unbalanced_ =
          std::max(unbalanced_, largest_size(block.demand) / std::max(block.largest_demand, telling));
    }
  }

  Assessment finish() {
    // Without best replies, the agents' own optimality at their own potentials stands in for them.
    const double gap = slackness_ + (totals_.regret ? std::abs(*totals_.regret)
                                                    : std::abs(totals_.payments - mean_payments_));
    Residuals& residuals = found_.residuals;
    residuals.gap = std::max(gap / (1 + std::abs(totals_.objective)), unbalanced_);
    found_.error =
        std::max({found_.error, found_.infeasibility, residuals.agreement, residuals.gap, gap / cost_size_});
    // Sums that overflow travel as the largest number that a sheet holds.
    constexpr double kOverflow = 1e299;
    if (!(std::abs(totals_.objective) + gap + found_.error + residuals.coupling < kOverflow)) {
      residuals.gap = found_.error = std::numeric_limits<double>::max();
    }
    found_.largest_excess = std::isinf(largest_excess_) ? 0 : largest_excess_;
    return found_;
  }

 private:
  static constexpr double kTiny = 1e-100;

  void add_agreement(const BlockTotals& block) {
    found_.residuals.agreement =
        std::max(found_.residuals.agreement, largest_size(block.spread) / (1 + largest_size(block.mean)));
    for (std::size_t i = 0; i < block.mean.size(); ++i) {
      mean_payments_ += block.mean[i] * block.demand[i];
      slackness_ += std::abs(block.mean[i] * block.demand[i]);
    }
  }

  const Totals& totals_;
  double cost_size_;
  Assessment found_;
  double mean_payments_ = 0;
  double slackness_ = 0;
  double unbalanced_ = 0;
  double largest_excess_ = -std::numeric_limits<double>::infinity();
};

}  // namespace

Assessment assess(const Totals& totals, const Commons& commons) {
  Assessor assessor(totals);
  for (const BlockTotals& block : totals.blocks) {
    if (is_shared_block(commons, block.block)) {
      assessor.add_shared(block);
    } else {
      assessor.add_coupling(block, commons.couplings[block.block]);
    }
  }
  return assessor.finish();
}

}  // namespace saddlenet
