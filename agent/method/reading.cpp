#include "agent/method/reading.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <stdexcept>

namespace saddlenet {
namespace {

enum MeasureSum : std::uint8_t { kCost, kLagrangian, kPayments, kCostScale, kMeasureSums };
enum MeasureMaximum : std::uint8_t { kViolation, kSolverError, kExtent, kRound, kEnding, kMeasureMaxima };

// The largest term divides a residual, which is reported to about this many bits.
constexpr int kTermBits = 20;

// When agents end the run for several reasons at once, the latest in this list is given.
constexpr std::array kEndings{Status::kRunning, Status::kRoundLimit, Status::kTimeLimit, Status::kInterrupted,
                              Status::kFailed,  Status::kUnbounded,  Status::kInfeasible};

/// One number whose maximum gives the gravest reason, and the first agent to have it.
double ending_code(const Context& context, Status reason) {
  const auto gravity = static_cast<double>(std::ranges::find(kEndings, reason) - kEndings.begin());
  return gravity * context.setup.agent_count + (context.setup.agent_count - 1 - context.setup.index);
}

struct Standing {
  double cost = 0;
  double violation = 0;
  std::vector<double> rows;
};

Standing standing_at(Context& context, const Candidate& candidate) {
  Standing standing{.rows = std::vector<double>(context.layout().row_count)};
  standing.cost = context.participant->value(candidate.point, standing.rows);
  standing.violation = context.participant->violation(candidate.point);
  return standing;
}

/// An early point may lie just outside a logarithm's domain. It cannot pass, but is no fault unless it lasts.
void check_defined(Context& context, const Candidate& candidate, double value) {
  constexpr int kPatience = 30;
  context.undefined_measurements = std::isfinite(value) ? 0 : context.undefined_measurements + 1;
  if (context.undefined_measurements > kPatience || (candidate.last && candidate.round > 1)) {
    context.accept_finite({&value, 1}, "objective or contributions");
  }
}

void expect_size(const std::vector<double>& values, std::size_t size) {
  if (values.size() != size) {
    throw std::runtime_error("a neighbour's measurements are not laid out as this run's");
  }
}

BlockTotals read_block(const Commons& commons, const Part& part) {
  const std::vector<double>& sums = part.figures.sums;
  const std::vector<double>& maxima = part.figures.maxima;
  const std::size_t size =
      is_shared_block(commons, part.block) ? sums.size() / 2 : commons.couplings[part.block].rhs.size();
  expect_size(sums, 2 * size + 1);
  expect_size(maxima, 2 * size + 2);
  BlockTotals block{.block = part.block, .largest_demand = maxima[2 * size], .scale = maxima[2 * size + 1]};
  for (std::size_t i = 0; i < size; ++i) {
    const double highest = maxima[i];
    const double lowest = -maxima[size + i];
    // Rounding must not carry the mean outside a bound that every copy meets.
    const double mean = std::min(std::max(sums[i] / sums[2 * size], lowest), highest);
    block.mean.push_back(mean);
    block.spread.push_back(std::max(highest - mean, mean - lowest));
    block.demand.push_back(sums[size + i]);
  }
  return block;
}

}  // namespace

void Reading::archive(Archive& archive) {
  archive(exchange, round, lagrangian, solver_error, extent, ending, culprit, totals.objective,
          totals.cost_scale, totals.payments, totals.local_violation, totals.regret);
  std::vector<int> blocks(totals.blocks.size());
  archive(blocks);
  totals.blocks.resize(blocks.size());
  for (BlockTotals& block : totals.blocks) {
    archive(block.block, block.mean, block.spread, block.demand, block.largest_demand, block.scale);
  }
}

// Demands go net of the outflows. The total is the same, and no share of it is an agent's plain contribution.
Sheet measure_sheet(Context& context, const Candidate& candidate, Status request) {
  const Layout& layout = context.layout();
  const Standing standing = standing_at(context, candidate);
  Sheet sheet{{std::vector<double>(kMeasureSums), std::vector<double>(kMeasureMaxima)}, {}};
  std::vector<double>& head = sheet.head.sums;
  head[kCost] = head[kLagrangian] = standing.cost;
  head[kCostScale] = context.participant->cost_scale();
  for (const Block& block : layout.blocks) {
    const std::size_t size = block.size;
    Figures figures{std::vector<double>(2 * size + 1), std::vector<double>(2 * size + 2)};
    figures.sums[2 * size] = 1;
    for (int i = 0; i < block.size; ++i) {
      const int index = block.first + i;
      const double potential = candidate.potentials[index];
      const double amount = block.shared ? candidate.pulls[index - layout.row_count] : standing.rows[index];
      const double demand = layout.entries[index].excess(amount);
      figures.sums[i] = figures.maxima[i] = potential;
      figures.maxima[size + i] = -potential;
      figures.sums[size + i] = demand - candidate.outflows[index];
      figures.maxima[2 * size] = std::max(figures.maxima[2 * size], coarsen(std::abs(amount), kTermBits));
      figures.maxima.back() = std::max(figures.maxima.back(), context.participant->entry_scale(index));
      head[kPayments] += potential * demand;
      head[kLagrangian] += block.shared ? 0 : layout.entries[index].player_sign * potential * demand;
    }
    sheet.parts.push_back({block.id, std::move(figures)});
  }
  check_defined(context, candidate, head[kLagrangian]);
  if (request == Status::kRunning && candidate.last) {
    request = Status::kRoundLimit;
  }
  sheet.head.maxima[kViolation] = standing.violation;
  sheet.head.maxima[kSolverError] = candidate.solver_error;
  sheet.head.maxima[kExtent] = context.model != nullptr ? context.model->extent(candidate.point) : 0;
  sheet.head.maxima[kRound] = static_cast<double>(candidate.round);
  sheet.head.maxima[kEnding] = ending_code(context, context.fault ? context.fault->status : request);
  return sheet;
}

Reading read_measure(const Context& context, const Ballot& total) {
  const std::span<const double> sums = total.sheet.head_sums(kMeasureSums);
  const std::vector<double>& maxima = total.sheet.head.maxima;
  const int agent_count = context.setup.agent_count;
  const auto code = static_cast<std::int64_t>(std::min(maxima[kEnding], 1e15));
  Reading reading{.exchange = total.opened,
                  .round = static_cast<std::int64_t>(std::min(maxima[kRound], 1e15)),
                  .totals = {.objective = sums[kCost],
                             .cost_scale = sums[kCostScale],
                             .payments = sums[kPayments],
                             .local_violation = maxima[kViolation]},
                  .lagrangian = sums[kLagrangian],
                  .solver_error = maxima[kSolverError],
                  .extent = maxima[kExtent],
                  .ending = kEndings.at(code / agent_count),
                  .culprit = agent_count - 1 - static_cast<int>(code % agent_count)};
  for (const Part& part : total.sheet.parts) {
    reading.totals.blocks.push_back(read_block(context.commons(), part));
  }
  return reading;
}

std::vector<Part> mean_parts(const Totals& totals) {
  std::vector<Part> parts;
  parts.reserve(totals.blocks.size());
  for (const BlockTotals& block : totals.blocks) {
    parts.push_back({block.block, {block.mean, {}}});
  }
  return parts;
}

std::vector<double> entries_of(const Layout& layout, const Sheet& sheet) {
  std::vector<double> values;
  for (const Block& block : layout.blocks) {
    const std::span<const double> own = sheet.sums_of(block.id, block.size);
    values.insert(values.end(), own.begin(), own.end());
  }
  return values;
}

Sheet confirm_sheet(Context& context, Candidate& candidate, std::span<const double> means,
                    bool best_replies) {
  const Layout& layout = context.layout();
  std::vector<double> charges(means.begin(), means.end());
  for (int index = layout.row_count; index < layout.size(); ++index) {
    candidate.point[layout.entries[index].column] = means[index];
    charges[index] = candidate.outflows[index];
  }
  const Standing standing = standing_at(context, candidate);
  const double regret = best_replies ? context.participant->regret(candidate.point, charges) : 0;
  Sheet sheet{{{standing.cost, regret}, {standing.violation}}, {}};
  for (const Block& block : layout.blocks) {
    if (block.shared) {
      break;
    }
    Figures figures{{}, {0}};
    for (int index = block.first; index < block.first + block.size; ++index) {
      figures.sums.push_back(layout.entries[index].excess(standing.rows[index]) - candidate.outflows[index]);
      figures.maxima[0] = std::max(figures.maxima[0], coarsen(std::abs(standing.rows[index]), kTermBits));
    }
    sheet.parts.push_back({block.id, std::move(figures)});
  }
  return sheet;
}

void read_confirmation(const Context& context, const Sheet& total, bool best_replies, Reading& reading) {
  Totals& totals = reading.totals;
  totals.objective = total.head_sums(2)[0];
  totals.local_violation = total.head.maxima.at(0);
  if (best_replies) {
    totals.regret = total.head.sums[1];
  }
  for (std::size_t k = 0;
       k < totals.blocks.size() && !is_shared_block(context.commons(), totals.blocks[k].block); ++k) {
    BlockTotals& block = totals.blocks[k];
    const std::span<const double> demand = total.sums_of(block.block, block.demand.size());
    for (std::size_t row = 0; row < demand.size(); ++row) {
      totals.payments += block.mean[row] * (demand[row] - block.demand[row]);
      block.demand[row] = demand[row];
    }
    block.largest_demand = total.parts.at(k).figures.maxima.at(0);
  }
}

}  // namespace saddlenet
