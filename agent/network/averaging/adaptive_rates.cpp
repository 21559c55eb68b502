#include "agent/network/averaging/adaptive_rates.hpp"

#include <algorithm>
#include <cmath>

#include "agent/base/numeric/coarsen.hpp"
#include "agent/base/numeric/elementary.hpp"
#include "agent/network/averaging/settings.hpp"

namespace saddlenet {
namespace {

/// Sums of squares since the start, but for the last two.
struct RateEvidence {
  static constexpr Topic kTopic = AdaptiveRates::kTopic;

  double own_moves = 0;
  double price_moves = 0;
  double shared_moves = 0;
  double slopes = 0;
  double excesses = 0;
  double cost_scales = 0;
  double steps = 0;
  std::vector<double> moves;  ///< Per entry.

  void fields(Fields& f) {
    f.sum(own_moves, price_moves, shared_moves, slopes, excesses, cost_scales, steps);
    f.sum_list(moves);
  }
};

double squared_length(std::span<const double> values) {
  double squares = 0;
  for (const double value : values) {
    squares += value * value;
  }
  return squares;
}

/// Sums of squares over the network, for the variables or for the prices.
struct Evidence {
  double travel = 0;  ///< From the start.
  double spread = 0;  ///< Of the copies about their mean.
  double slopes = 0;
};

/// `work` over the root of the slopes is a distance over which they would change the cost by its size.
double adapted_rate(const Evidence& evidence, double share, double work, double& distance) {
  if (evidence.slopes == 0) {
    return 0;
  }
  const double slope = std::sqrt(evidence.slopes);
  distance = std::max(distance > 0 ? distance : kAveraging.first_distance * work / slope,
                      std::sqrt(evidence.travel));
  const double caution =
      1 + std::max(evidence.spread, 0.0) / portable::pow(kAveraging.safe_spread * distance, 2);
  return share * distance / slope / caution;
}

}  // namespace

AdaptiveRates::AdaptiveRates(Context& context, std::span<const double> point,
                             std::span<const double> consensus)
    : context_(context),
      first_point_(point.begin(), point.end()),
      first_consensus_(consensus.begin(), consensus.end()) {}

void AdaptiveRates::add_step(std::span<const double> slope, std::span<const double> excesses) {
  slope_squares_ += squared_length(slope);
  excess_squares_ += squared_length(excesses);
}

void AdaptiveRates::start_reduction(std::int64_t round, std::span<const double> mean_point,
                                    std::span<const double> mean_consensus) {
  constexpr int kBits = 16;
  next_round_ = round + std::max<std::int64_t>(context_.reductions.delay() + 1, round / 8);
  RateEvidence own;
  for (const Variable& variable : context_.subproblem->variables()) {
    for (int i = variable.offset; variable.shared_index < 0 && i < variable.offset + variable.size; ++i) {
      own.own_moves += portable::pow(mean_point[i] - first_point_[i], 2);
    }
  }
  // Copies count by their network's mean. Their spread grows with the rates, and would feed back into them.
  for (std::size_t entry = 0; entry < first_consensus_.size(); ++entry) {
    const double move = mean_consensus[entry] - first_consensus_[entry];
    (context_.layout().entries[entry].column < 0 ? own.price_moves : own.shared_moves) += move * move;
    own.moves.push_back(coarsen(move, kBits));
  }
  // The rates must last until the next decision, so they count on the steps to come being like these.
  const double lasting = static_cast<double>(next_round_) / static_cast<double>(round);
  own.slopes = lasting * slope_squares_;
  own.excesses = lasting * excess_squares_;
  own.cost_scales = portable::pow(context_.subproblem->cost_scale(), 2);
  own.steps = static_cast<double>(next_round_) / context_.setup.agent_count;
  for (double* sum : {&own.own_moves, &own.price_moves, &own.shared_moves, &own.slopes, &own.excesses,
                      &own.cost_scales, &own.steps}) {
    *sum = coarsen(*sum, kBits);
  }
  context_.reductions.start(context_.exchange, std::move(own));
}

Rates AdaptiveRates::decide(const Reduction& total) {
  const auto all = unpack<RateEvidence>(total.buffer);
  const std::span<const double> moves = all.moves;
  const std::size_t rows = context_.layout().row_count;
  const double agents = context_.setup.agent_count;
  const double shared_travel = squared_length(moves.subspan(rows)) / agents;
  const double price_travel = squared_length(moves.first(rows)) / agents;
  const double work = (all.cost_scales > 0 ? std::sqrt(all.cost_scales) : 1) * std::sqrt(all.steps);
  const Evidence variables{all.own_moves + shared_travel, all.shared_moves - shared_travel, all.slopes};
  const Evidence prices{price_travel, all.price_moves - price_travel, all.excesses};
  return {adapted_rate(variables, kAveraging.variable_rate_share, work, distances_.variables),
          adapted_rate(prices, kAveraging.price_rate_share, work, distances_.prices)};
}

void AdaptiveRates::archive(Archive& archive) {
  archive(slope_squares_, excess_squares_, next_round_, rates_, distances_);
}

}  // namespace saddlenet
