#include "agent/method/splitting/penalty_balance.hpp"

#include <algorithm>
#include <cmath>

#include "agent/base/numeric/elementary.hpp"

namespace saddlenet {
namespace {

/// Sums over all entries of one kind.
struct KindTotals {
  Movement movement;
  double carriers = 0;
  double common_change = 0;
  double unspent_change = 0;  ///< What the common limit held back.
};

/// Moves `shift` by `change` at most `pace`, and within `limit` of 0. Returns how far it moved.
double shift_by(double& shift, double change, double pace, double limit) {
  const double before = shift;
  shift = std::clamp(shift + (std::isnan(change) ? 0 : std::clamp(change, -pace, pace)), -limit, limit);
  return shift - before;
}

}  // namespace

std::vector<BlockValues> PenaltyBalance::balance(std::span<const BlockMovement> blocks) {
  std::array<KindTotals, 2> kinds;
  std::size_t entry_count = 0;
  for (const BlockMovement& block : blocks) {
    KindTotals& kind = kinds.at(kind_of(block));
    for (const Movement& entry : block.entries) {
      kind.movement.flow += entry.flow;
      kind.movement.consensus += entry.consensus;
      kind.carriers += block.carriers;
      ++entry_count;
    }
  }
  own_shifts_.resize(entry_count);
  for (std::size_t k = 0; k < kinds.size(); ++k) {
    KindTotals& kind = kinds.at(k);
    double unlimited = 0;
    const double wanted = shift_by(unlimited, portable::log(kind.movement.flow / kind.movement.consensus) / 4,
                                   kSplitting.common_pace, HUGE_VAL);
    kind.common_change =
        shift_by(common_shifts_.at(k), wanted, kSplitting.common_pace, kSplitting.common_limit);
    kind.unspent_change = wanted - kind.common_change;
  }

  std::vector<BlockValues> factors;
  auto own_shift = own_shifts_.begin();
  for (const BlockMovement& block : blocks) {
    const KindTotals& kind = kinds.at(kind_of(block));
    const Movement& all = kind.movement;
    const double quiet = kSplitting.quiet_share * block.carriers / kind.carriers;
    factors.push_back({.block = block.block});
    for (const Movement& entry : block.entries) {
      const double imbalance =
          portable::log((entry.flow / all.flow + quiet) / (entry.consensus / all.consensus + quiet));
      const double share = (entry.flow + entry.consensus) / (all.flow + all.consensus);
      double change = shift_by(*own_shift, imbalance / 4, kSplitting.own_pace, kSplitting.own_limit);
      change += shift_by(*own_shift++, kind.unspent_change * share / (share + quiet), kSplitting.common_pace,
                         kSplitting.own_limit);
      factors.back().values.push_back(portable::exp(kind.common_change + change));
    }
  }
  return factors;
}

std::vector<BlockValues> PenaltyBalance::relax(std::span<const BlockMovement> blocks) {
  std::vector<BlockValues> factors;
  std::size_t entry = 0;
  for (const BlockMovement& block : blocks) {
    const double common = common_shifts_.at(kind_of(block));
    factors.push_back({.block = block.block});
    for (std::size_t i = 0; i < block.entries.size(); ++i, ++entry) {
      factors.back().values.push_back(
          portable::exp(-(common + (entry < own_shifts_.size() ? own_shifts_[entry] : 0)) / 2));
    }
  }
  const auto halve = [](double& shift) { shift /= 2; };
  std::ranges::for_each(common_shifts_, halve);
  std::ranges::for_each(own_shifts_, halve);
  return factors;
}

}  // namespace saddlenet
