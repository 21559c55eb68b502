#include "agent/method/splitting/first_penalties.hpp"

#include <algorithm>
#include <cmath>

#include "agent/base/numeric/coarsen.hpp"
#include "agent/base/numeric/elementary.hpp"

namespace saddlenet {
namespace {

LogMean log_mean_of(double magnitude) {
  return magnitude > 0 ? LogMean{portable::log(magnitude), 1} : LogMean{};
}

double mean_logarithm(const LogMean& mean) { return mean.count > 0 ? mean.logarithms / mean.count : 0; }

double cost_per_entry(const Context& context) {
  return context.subproblem->cost_scale() / std::sqrt(std::max(1, context.layout().size()));
}

/// A penalty is a flow over a consensus variable: amount per price for a row, price per amount otherwise.
double penalty_for(double log_amount, double log_cost, bool shared) {
  constexpr double kWidestLogarithm = 140;
  const double logarithm = std::clamp(2 * log_amount - log_cost, -kWidestLogarithm, kWidestLogarithm);
  return portable::exp(shared ? -logarithm : logarithm);
}

}  // namespace

TypicalScales own_scales(const Context& context) {
  TypicalScales scales{.cost = log_mean_of(cost_per_entry(context))};
  for (const Block& block : context.layout().blocks) {
    scales.blocks.push_back({.block = block.id});
    for (int entry = block.first; entry < block.first + block.size; ++entry) {
      scales.blocks.back().amounts.push_back(log_mean_of(context.subproblem->entry_scale(entry)));
    }
  }
  return scales;
}

std::vector<BlockValues> first_penalties(const TypicalScales& total, const PublicData& public_data) {
  std::vector<BlockValues> penalties;
  for (const TypicalScales::OfBlock& block : total.blocks) {
    penalties.push_back({.block = block.block});
    for (const LogMean& amount : block.amounts) {
      penalties.back().values.push_back(penalty_for(mean_logarithm(amount), mean_logarithm(total.cost),
                                                    is_shared_block(public_data, block.block)));
    }
  }
  return penalties;
}

std::vector<double> guess_penalties(const Context& context) {
  std::vector<double> guesses(context.layout().size());
  const double cost = cost_per_entry(context);
  for (int entry = 0; entry < std::ssize(guesses); ++entry) {
    if (const double amount = context.subproblem->entry_scale(entry); amount > 0 && cost > 0) {
      const bool repeats = entry > 0 && entry != context.layout().row_count &&
                           amount == context.subproblem->entry_scale(entry - 1);
      guesses[entry] = repeats ? guesses[entry - 1]
                               : coarsen(penalty_for(portable::log(amount), portable::log(cost),
                                                     entry >= context.layout().row_count));
    }
  }
  return guesses;
}

}  // namespace saddlenet
