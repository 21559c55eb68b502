#include "agent/method/step_gauge.hpp"

#include <algorithm>
#include <cmath>

namespace saddlenet {
namespace {

enum GaugeSum : std::uint8_t { kOwnTravel, kSlopes, kExcesses, kCostSquare, kSteps, kGaugeSums };

double squared_length(std::span<const double> values) {
  double squares = 0;
  for (const double value : values) {
    squares += value * value;
  }
  return squares;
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
      sums[kOwnTravel] += std::pow(mean_point[i] - first_point_[i], 2);
    }
  }
  // Copies count by their network's mean. Their spread grows with the rates, and would feed back into them.
  for (std::size_t entry = 0; entry < first_potentials_.size(); ++entry) {
    sums.push_back(mean_potentials[entry] - first_potentials_[entry]);
  }
  // The rates must last until the next verdict, so they count on the steps to come being like these.
  const double lasting = static_cast<double>(next_round_) / static_cast<double>(round);
  sums[kSlopes] = lasting * slope_squares_;
  sums[kExcesses] = lasting * excess_squares_;
  sums[kCostSquare] = std::pow(context_.participant->cost_scale(), 2);
  sums[kSteps] = static_cast<double>(next_round_) / context_.setup.agent_count;
  std::ranges::transform(sums, sums.begin(), [](double sum) { return coarsen(sum, 8); });
  context_.tally.open(Topic::kScale, context_.exchange, {{std::move(sums), {}}, {}});
}

Sheet StepGauge::decide(const Sheet& total) {
  // Too short a first guess costs a few ballots; one too long would slow the whole run.
  constexpr double kFirstGuess = 3e-2;
  const std::span<const double> sums = total.head_sums(kGaugeSums + first_potentials_.size());
  const std::span<const double> moves = sums.subspan(kGaugeSums);
  const std::size_t rows = context_.layout().row_count;
  const double agents = context_.setup.agent_count;
  const double variable_travel = sums[kOwnTravel] + squared_length(moves.subspan(rows)) / agents;
  const double price_travel = squared_length(moves.first(rows)) / agents;
  const double cost = sums[kCostSquare] > 0 ? std::sqrt(sums[kCostSquare]) : 1;
  const auto gauge = [&](double& distance, double travel, double squares, double boldness) {
    if (squares == 0) {
      return 0.0;
    }
    const double guess = distance > 0 ? distance : kFirstGuess * cost / std::sqrt(squares / sums[kSteps]);
    distance = std::max(guess, std::sqrt(travel));
    return boldness * distance / std::sqrt(squares);
  };
  // Prices disagree in proportion to their rate, and that is what takes longest to come within tolerance.
  constexpr double kBoldVariables = 0.7;
  constexpr double kBoldPrices = 0.25;
  return {{{gauge(distances_.variables, variable_travel, sums[kSlopes], kBoldVariables),
            gauge(distances_.prices, price_travel, sums[kExcesses], kBoldPrices)},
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
