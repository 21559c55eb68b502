#include "agent/method/reading.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <stdexcept>

namespace saddlenet {
namespace {

enum MeasureSum : std::uint8_t {
  kCost,
  kCostTerms,
  kLagrangian,
  kPayments,
  kCostScale,
  kLocalGap,
  kStep,
  kState,
  kMeasureSums
};
enum MeasureMaximum : std::uint8_t {
  kViolation,
  kExtent,
  kSupplied,
  kUnchecked,
  kRound,
  kEnding,
  kMeasureMaxima
};
enum ConfirmSum : std::uint8_t {
  kConfirmedCost,
  kConfirmedTerms,
  kReplies,
  kRegret,
  kRegretSize,
  kConfirmSums
};

// The largest term divides a residual, which is reported to about this many bits.
constexpr int kTermBits = 20;

// When agents end the run for several reasons at once, the latest in this list is given.
constexpr std::array kEndings{Status::kRunning,     Status::kRoundLimit, Status::kTimeLimit,
                              Status::kInterrupted, Status::kInaccurate, Status::kFailed,
                              Status::kUnbounded,   Status::kInfeasible};

/// One number whose maximum gives the gravest reason, and the first agent to have it.
double ending_code(const Context& context, Status reason) {
  const auto gravity = static_cast<double>(std::ranges::find(kEndings, reason) - kEndings.begin());
  return gravity * context.setup.agent_count + (context.setup.agent_count - 1 - context.setup.index);
}

double activity_of(const Context& context, const Standing& standing, int row) {
  return std::min(coarsen(standing.row_terms[row]), context.participant->row_range(row));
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
  const bool shared = is_shared_block(commons, part.block);
  const std::size_t size =
      shared ? std::max<std::size_t>(sums.size() / 2, 1) - 1 : commons.couplings[part.block].rhs.size();
  expect_size(sums, (shared ? 2 : 3) * size + 2);
  expect_size(maxima, 2 * size + 2);
  BlockTotals block{.block = part.block,
                    .activity = {sums.begin() + static_cast<std::ptrdiff_t>(2 * size + 2), sums.end()},
                    .largest_demand = maxima[2 * size],
                    .scale = maxima[2 * size + 1],
                    .range = sums[2 * size + 1]};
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
  // A reading that is kept has had its regrets weighed, or still awaits them.
  archive(exchange, round, lagrangian, extent, at_rest, supplied, ending, culprit, totals.objective,
          totals.cost_terms, totals.cost_scale, totals.payments, totals.local_violation, totals.local_gap,
          totals.all_checked);
  std::vector<int> blocks(totals.blocks.size());
  archive(blocks);
  totals.blocks.resize(blocks.size());
  for (BlockTotals& block : totals.blocks) {
    archive(block.block, block.mean, block.spread, block.demand, block.activity, block.largest_demand,
            block.scale, block.range);
  }
}

// Demands go net of the outflows. The total is the same, and no share of it is an agent's plain contribution.
Sheet measure_sheet(Context& context, const Candidate& candidate, Status request) {
  const Layout& layout = context.layout();
  const Standing standing = context.participant->standing(candidate.point);
  Sheet sheet{{std::vector<double>(kMeasureSums), std::vector<double>(kMeasureMaxima)}, {}};
  std::vector<double>& head = sheet.head.sums;
  head[kCost] = head[kLagrangian] = standing.cost;
  head[kCostTerms] = coarsen(standing.cost_terms);
  head[kCostScale] = context.participant->cost_scale();
  head[kLocalGap] = coarsen(candidate.local_gap.value_or(0), kTermBits);
  sheet.head.maxima[kUnchecked] = candidate.local_gap ? 0 : 1;
  head[kStep] = coarsen(candidate.step);
  head[kState] = coarsen(candidate.state);
  for (const Block& block : layout.blocks) {
    const std::size_t size = block.size;
    Figures figures{std::vector<double>((block.shared ? 2 : 3) * size + 2),
                    std::vector<double>(2 * size + 2)};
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
      if (!block.shared) {
        figures.sums[2 * size + 1] += context.participant->row_range(index);
        figures.sums[2 * size + 2 + i] = activity_of(context, standing, index);
      }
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
  for (const double value : candidate.point) {
    sheet.head.maxima[kExtent] = std::max(sheet.head.maxima[kExtent], std::abs(value));
  }
  sheet.head.maxima[kExtent] = coarsen(sheet.head.maxima[kExtent]);
  sheet.head.maxima[kSupplied] = context.model == nullptr ? 1 : 0;
  sheet.head.maxima[kRound] = static_cast<double>(candidate.round);
  sheet.head.maxima[kEnding] = ending_code(context, context.fault ? context.fault->status : request);
  return sheet;
}

Reading read_measure(const Context& context, const Ballot& total) {
  constexpr double kRest = 1e-12;
  const std::span<const double> sums = total.sheet.head_sums(kMeasureSums);
  const std::vector<double>& maxima = total.sheet.head.maxima;
  const int agent_count = context.setup.agent_count;
  const auto code = static_cast<std::int64_t>(std::min(maxima[kEnding], 1e15));
  Reading reading{.exchange = total.opened,
                  .round = static_cast<std::int64_t>(std::min(maxima[kRound], 1e15)),
                  .totals = {.objective = sums[kCost],
                             .cost_terms = sums[kCostTerms],
                             .cost_scale = sums[kCostScale],
                             .payments = sums[kPayments],
                             .local_violation = maxima[kViolation],
                             .local_gap = sums[kLocalGap],
                             .all_checked = maxima[kUnchecked] == 0},
                  .lagrangian = sums[kLagrangian],
                  .extent = maxima[kExtent],
                  .at_rest = sums[kStep] <= kRest * kRest * sums[kState],
                  .supplied = maxima[kSupplied] > 0,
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

Sheet confirm_sheet(Context& context, Candidate& candidate, std::span<const double> means, SecondLook look) {
  const Layout& layout = context.layout();
  std::vector<double> charges(layout.size());
  for (int index = 0; index < layout.size(); ++index) {
    charges[index] = look.discount * (index < layout.row_count ? means[index] : candidate.outflows[index]);
    if (index >= layout.row_count) {
      candidate.point[layout.entries[index].column] = means[index];
    }
  }
  if (context.model != nullptr) {
    context.model->strip(candidate.point);
  }
  const Standing standing = context.participant->standing(candidate.point);
  Sheet sheet{{std::vector<double>(kConfirmSums), {standing.violation}}, {}};
  std::vector<double>& head = sheet.head.sums;
  head[kConfirmedCost] = standing.cost;
  head[kConfirmedTerms] = coarsen(standing.cost_terms);
  if (look.allowance > 0) {
    head[kReplies] = 1;
    head[kRegret] = context.fault ? HUGE_VAL
                                  : context.participant->regret(candidate.point, charges,
                                                                look.allowance / context.setup.agent_count);
    head[kRegretSize] = std::abs(head[kRegret]);
  }
  for (const Block& block : layout.blocks) {
    if (block.shared) {
      break;
    }
    Figures figures{std::vector<double>(2 * block.size), {0}};
    for (int i = 0, index = block.first; i < block.size; ++i, ++index) {
      // A ray's rows must cancel exactly, which the rounding of the outflows would spoil.
      const double outflow = context.purpose == Purpose::kRay ? 0 : candidate.outflows[index];
      figures.sums[i] = layout.entries[index].excess(standing.rows[index]) - outflow;
      figures.sums[block.size + i] = activity_of(context, standing, index);
      figures.maxima[0] = std::max(figures.maxima[0], coarsen(std::abs(standing.rows[index]), kTermBits));
    }
    sheet.parts.push_back({block.id, std::move(figures)});
  }
  return sheet;
}

void read_confirmation(const Context& context, const Sheet& total, Reading& reading) {
  const std::span<const double> head = total.head_sums(kConfirmSums);
  Totals& totals = reading.totals;
  totals.objective = head[kConfirmedCost];
  totals.cost_terms = head[kConfirmedTerms];
  totals.local_violation = total.head.maxima.at(0);
  if (head[kReplies] > 0) {
    totals.regret = {head[kRegret], head[kRegretSize]};
  }
  for (std::size_t k = 0;
       k < totals.blocks.size() && !is_shared_block(context.commons(), totals.blocks[k].block); ++k) {
    BlockTotals& block = totals.blocks[k];
    const std::size_t size = block.demand.size();
    const std::span<const double> sums = total.sums_of(block.block, 2 * size);
    for (std::size_t row = 0; row < size; ++row) {
      totals.payments += block.mean[row] * (sums[row] - block.demand[row]);
      block.demand[row] = sums[row];
      block.activity[row] = sums[size + row];
    }
    block.largest_demand = total.parts.at(k).figures.maxima.at(0);
  }
}

}  // namespace saddlenet
