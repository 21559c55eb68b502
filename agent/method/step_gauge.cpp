#include "agent/method/step_gauge.hpp"

#include <algorithm>
#include <cmath>

#include "agent/numeric/elementary.hpp"

namespace saddlenet {
namespace {

enum GaugeSum : std::uint8_t {
  kOwnTravel,
  kPriceCopies,
  kSharedCopies,
  kSlopes,
  kExcesses,
  kCostSquare,
  kSteps,
  kGaugeSums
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

// Prices disagree in proportion to their rate, and that is what takes longest to come within tolerance.
constexpr double kVariableBoldness = 0.7;
constexpr double kPriceBoldness = 0.16;

/// `work` over the root of the slopes is a distance over which they would change the cost by its size.
double gauge_rate(const Evidence& evidence, double boldness, double work, double& distance) {
  // Too short a first guess costs a few ballots; one too long would slow the whole run.
  constexpr double kFirstGuess = 3e-2;
  // Copies that spread over this share of the distance halve the rate.
  constexpr double kSafeSpread = 0.2;
  if (evidence.slopes == 0) {
    return 0;
  }
  const double slope = std::sqrt(evidence.slopes);
  distance = std::max(distance > 0 ? distance : kFirstGuess * work / slope, std::sqrt(evidence.travel));
  const double caution = 1 + std::max(evidence.spread, 0.0) / portable::pow(kSafeSpread * distance, 2);
  return boldness * distance / slope / caution;
}

}  // namespace

StepGauge::StepGauge(Context& context, std::span<const double> point, std::span<const double> potentials)
    : context_(context),
      first_point_(point.begin(), point.end()),
      first_potentials_(potentials.begin(), potentials.end()) {}

void StepGauge::add_step(std::span<const double> slope, std::span<const double> excesses) {
  slope_squares_ += squared_length(slope);
  excess_squares_ += squared_length(excesses);
}

void StepGauge::open_ballot(std::int64_t round, std::span<const double> mean_point,
                            std::span<const double> mean_potentials) {
  next_round_ = round + std::max<std::int64_t>(context_.tally.delay() + 1, round / 8);
  std::vector<double> sums(kGaugeSums);
  for (const Variable& variable : context_.participant->variables()) {
    for (int i = variable.offset; variable.shared_index < 0 && i < variable.offset + variable.size; ++i) {
      sums[kOwnTravel] += portable::pow(mean_point[i] - first_point_[i], 2);
    }
  }
  // Copies count by their network's mean. Their spread grows with the rates, and would feed back into them.
  for (std::size_t entry = 0; entry < first_potentials_.size(); ++entry) {
    const double move = mean_potentials[entry] - first_potentials_[entry];
    sums[context_.layout().entries[entry].column < 0 ? kPriceCopies : kSharedCopies] += move * move;
    sums.push_back(move);
  }
  // The rates must last until the next verdict, so they count on the steps to come being like these.
  const double lasting = static_cast<double>(next_round_) / static_cast<double>(round);
  sums[kSlopes] = lasting * slope_squares_;
  sums[kExcesses] = lasting * excess_squares_;
  sums[kCostSquare] = portable::pow(context_.participant->cost_scale(), 2);
  sums[kSteps] = static_cast<double>(next_round_) / context_.setup.agent_count;
  std::ranges::transform(sums, sums.begin(), [](double sum) { return coarsen(sum, 16); });
  context_.tally.open(Topic::kScale, context_.exchange, {{std::move(sums), {}}, {}});
}

Sheet StepGauge::decide(const Sheet& total) {
  const std::span<const double> sums = total.head_sums(kGaugeSums + first_potentials_.size());
  const std::span<const double> moves = sums.subspan(kGaugeSums);
  const std::size_t rows = context_.layout().row_count;
  const double agents = context_.setup.agent_count;
  const double shared_travel = squared_length(moves.subspan(rows)) / agents;
  const double price_travel = squared_length(moves.first(rows)) / agents;
  const double work = (sums[kCostSquare] > 0 ? std::sqrt(sums[kCostSquare]) : 1) * std::sqrt(sums[kSteps]);
  const Evidence variables{sums[kOwnTravel] + shared_travel, sums[kSharedCopies] - shared_travel,
                           sums[kSlopes]};
  const Evidence prices{price_travel, sums[kPriceCopies] - price_travel, sums[kExcesses]};
  return {{{gauge_rate(variables, kVariableBoldness, work, distances_.variables),
            gauge_rate(prices, kPriceBoldness, work, distances_.prices)},
           {}},
          {}};
}

void StepGauge::obey(const Sheet& verdict) {
  const std::span<const double> rates = verdict.head_sums(2);
  rates_ = {rates[0], rates[1]};
}

void StepGauge::archive(Archive& archive) {
  archive(slope_squares_, excess_squares_, next_round_, rates_, distances_);
}

}  // namespace saddlenet
