#include "agent/network/termination/statistics.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "agent/base/numeric/coarsen.hpp"
#include "agent/network/termination/settings.hpp"
#include "agent/shared/common/work.hpp"

namespace saddlenet {
namespace {

struct ScreenedEntry {
  double copy = 0;
  double highest_copy = 0;
  double lowest_copy = 0;
  double amount = 0;    ///< See sent_amount().
  double activity = 0;  ///< Of a coupling's row only.
};

struct ScreenedBlock {
  int block = 0;
  double carriers = 1;
  double range = 0;
  double largest_term = 0;
  double scale = 0;
  std::vector<ScreenedEntry> entries;

  void fields(Fields& f, bool is_coupling) {
    f.sum(carriers, range);
    f.max(largest_term, scale);
    f.list(entries, [&](ScreenedEntry& entry) {
      f.sum(entry.copy, entry.amount);
      f.max(entry.highest_copy);
      f.min(entry.lowest_copy);
      if (is_coupling) {
        f.sum(entry.activity);
      }
    });
  }
};

struct Screening {
  static constexpr Topic kTopic = kScreeningTopic;

  const PublicData* public_data = nullptr;
  double cost = 0;
  double cost_terms = 0;
  double lagrangian = 0;
  double payments = 0;
  double cost_scale = 0;
  double local_gap = 0;
  double squared_step = 0;
  double squared_state = 0;
  double work = 0;
  double violation = 0;
  double fragility = 0;
  double extent = 0;
  bool supplied = false;
  bool unchecked = false;
  bool exhausted = false;
  std::int64_t round = 0;
  std::int64_t ending_code = 0;
  std::vector<ScreenedBlock> blocks;

  void fields(Fields& f) {
    f.sum(cost, cost_terms, lagrangian, payments, cost_scale, local_gap, squared_step, squared_state, work);
    f.max(violation, fragility, extent, supplied, unchecked, exhausted, round, ending_code);
    f.blocks(blocks, [&](ScreenedBlock& block, Fields& own) {
      block.fields(own, !is_shared_block(*public_data, block.block));
    });
  }
};

struct ConfirmedRow {
  double amount = 0;
  double activity = 0;

  void fields(Fields& f) { f.sum(amount, activity); }
};

struct ConfirmedCoupling {
  int block = 0;
  double largest_term = 0;
  std::vector<ConfirmedRow> rows;

  void fields(Fields& f) {
    f.max(largest_term);
    f.list(rows);
  }
};

struct Confirmation {
  static constexpr Topic kTopic = kConfirmationTopic;

  double cost = 0;
  double cost_terms = 0;
  std::int64_t responses = 0;
  Suboptimality suboptimality;
  double violation = 0;
  double fragility = 0;
  std::vector<ConfirmedCoupling> couplings;

  void fields(Fields& f) {
    f.sum(cost, cost_terms, responses, suboptimality.total, suboptimality.size);
    f.max(violation, fragility);
    f.blocks(couplings);
  }
};

// The largest term divides a residual, which is reported to about this many bits.
constexpr int kTermBits = 20;

// When agents end the run for several reasons at once, the latest in this list is given.
constexpr std::array kEndings{Status::kRunning,     Status::kRoundLimit, Status::kTimeLimit,
                              Status::kInterrupted, Status::kInaccurate, Status::kFailed,
                              Status::kUnbounded,   Status::kInfeasible};

/// One number whose maximum gives the gravest reason, and the first agent to have it.
std::int64_t ending_code(const Context& context, Status reason) {
  const std::int64_t gravity = std::ranges::find(kEndings, reason) - kEndings.begin();
  return gravity * context.setup.agent_count + (context.setup.agent_count - 1 - context.setup.index);
}

/// Only where there is a limit, as it tells a parent how hard this agent's problem is.
double own_work(const Context& context) {
  if (!context.setup.solver.work_limit || context.model == nullptr) {
    return 0;
  }
  const double per_exchange = kWork.exchange * (context.setup.overlay ? context.setup.overlay->period : 1) /
                                  context.setup.agent_count +
                              kWork.round(static_cast<double>(context.setup.neighbours.size()),
                                          context.layout().size(), context.reductions.delay());
  return static_cast<double>(context.model->work()) + per_exchange * static_cast<double>(context.exchange);
}

double activity_of(const Context& context, const Evaluation& found, int row) {
  return std::min(coarsen(found.row_terms[row]), context.subproblem->row_range(row));
}

/// An early point may lie just outside a logarithm's domain. It cannot pass, but is no fault unless it lasts.
void check_defined(Context& context, const Candidate& candidate, double value) {
  context.undefined_measurements = std::isfinite(value) ? 0 : context.undefined_measurements + 1;
  if (context.undefined_measurements > kTermination.undefined_measurements ||
      (candidate.last && candidate.round > 1)) {
    context.accept_finite({&value, 1}, "objective or contributions");
  }
}

/// A share of such a limit would leave a total too few digits.
bool is_far(double limit) {
  constexpr double kFar = 1e9;
  return std::abs(limit) > kFar;
}

double sent_amount(const Context& context, const Block& block, int index, double amount) {
  const Entry& entry = context.layout().entries[index];
  return !block.shared && is_far(context.public_data().couplings[block.id].rhs[index - block.first])
             ? entry.sign * amount
             : entry.excess(amount);
}

// Imbalances go net of the outflows. The total is the same, and no share of it is an agent's plain
// contribution.
void screen_block(const Context& context, const Candidate& candidate, const Evaluation& found,
                  const Block& block, Screening& screening) {
  const Layout& layout = context.layout();
  ScreenedBlock& screened = screening.blocks.emplace_back(ScreenedBlock{.block = block.id});
  screened.entries.reserve(block.size);
  for (int index = block.first; index < block.first + block.size; ++index) {
    const double copy = candidate.consensus[index];
    const double amount = block.shared ? candidate.shared_duals[index - layout.row_count] : found.rows[index];
    const double imbalance = layout.entries[index].excess(amount);
    screened.entries.push_back(
        {.copy = copy,
         .highest_copy = copy,
         .lowest_copy = copy,
         .amount = sent_amount(context, block, index, amount) - candidate.outflows[index],
         .activity = block.shared ? 0 : activity_of(context, found, index)});
    screened.largest_term = std::max(screened.largest_term, coarsen(std::abs(amount), kTermBits));
    screened.scale = std::max(screened.scale, context.subproblem->entry_scale(index));
    screened.range += block.shared ? 0 : context.subproblem->row_range(index);
    screening.payments += copy * imbalance;
    screening.lagrangian += block.shared ? 0 : layout.entries[index].player_sign * copy * imbalance;
  }
}

/// Along a ray, the right-hand sides play no part.
void set_total(const Context& context, BlockTotals& block, std::size_t row, double amount) {
  const Coupling& coupling = context.public_data().couplings[block.block];
  const double sign = coupling.sense == Sense::kAtLeast ? -1 : 1;
  const double limit = context.purpose == Purpose::kRay ? 0 : coupling.rhs[row];
  const bool is_whole = is_far(coupling.rhs[row]);
  block.total[row] = sign * amount + (is_whole ? 0 : limit);
  block.imbalance[row] = amount - (is_whole ? sign * limit : 0);
}

BlockTotals block_totals(const Context& context, const ScreenedBlock& screened) {
  const PublicData& public_data = context.public_data();
  const bool shared = is_shared_block(public_data, screened.block);
  expect_layout(shared || screened.entries.size() == public_data.couplings[screened.block].rhs.size());
  BlockTotals block{.block = screened.block,
                    .largest_term = screened.largest_term,
                    .scale = screened.scale,
                    .range = screened.range};
  for (const ScreenedEntry& entry : screened.entries) {
    // Rounding must not carry the mean outside a bound that every copy meets.
    const double mean =
        std::min(std::max(entry.copy / screened.carriers, entry.lowest_copy), entry.highest_copy);
    block.mean.push_back(mean);
    block.spread.push_back(std::max(entry.highest_copy - mean, mean - entry.lowest_copy));
    block.imbalance.push_back(entry.amount);
    if (!shared) {
      block.total.emplace_back();
      set_total(context, block, block.total.size() - 1, entry.amount);
      block.activity.push_back(entry.activity);
    }
  }
  return block;
}

}  // namespace

void Statistics::archive(Archive& archive) {
  // Statistics that are kept have had their best responses weighed, or still await them.
  archive(exchange, round, lagrangian, extent, at_rest, supplied, exhausted, work, ending, culprit,
          totals.objective, totals.cost_terms, totals.cost_scale, totals.payments, totals.local_violation,
          totals.fragility, totals.local_gap, totals.all_checked, totals.checked_together);
  std::vector<int> blocks(totals.blocks.size());
  archive(blocks);
  totals.blocks.resize(blocks.size());
  for (BlockTotals& block : totals.blocks) {
    archive(block.block, block.mean, block.spread, block.imbalance, block.total, block.activity,
            block.largest_term, block.scale, block.range);
  }
}

void start_screening(Context& context, const Candidate& candidate) {
  const Evaluation found = context.subproblem->evaluate(candidate.point);
  Screening screening{.public_data = &context.public_data(),
                      .cost = found.cost,
                      .cost_terms = coarsen(found.cost_terms),
                      .lagrangian = found.cost,
                      .cost_scale = context.subproblem->cost_scale(),
                      .local_gap = coarsen(candidate.local_gap.value_or(candidate.estimated_gap), kTermBits),
                      .squared_step = coarsen(candidate.step),
                      .squared_state = coarsen(candidate.state),
                      .work = coarsen(own_work(context)),
                      .violation = found.violation,
                      .fragility = coarsen(found.fragility, 1),
                      .supplied = context.model == nullptr,
                      .unchecked = !candidate.local_gap,
                      .exhausted = candidate.exhausted,
                      .round = candidate.round};
  for (const Block& block : context.layout().blocks) {
    screen_block(context, candidate, found, block, screening);
  }
  for (const double value : candidate.point) {
    screening.extent = std::max(screening.extent, std::abs(value));
  }
  screening.extent = coarsen(screening.extent);
  check_defined(context, candidate, screening.lagrangian);
  const bool at_limit = context.stop_request == Status::kRunning && candidate.last;
  const Status request = at_limit ? Status::kRoundLimit : context.stop_request;
  screening.ending_code = ending_code(context, context.fault ? context.fault->status : request);
  context.reductions.start(context.exchange, std::move(screening));
}

Statistics read_screening(const Context& context, const Reduction& total) {
  const Screening all = unpack(total.buffer, Screening{.public_data = &context.public_data()});
  const int agent_count = context.setup.agent_count;
  const double rest = kTermination.rest_share;
  Statistics statistics{.exchange = total.started,
                        .round = all.round,
                        .totals = {.objective = all.cost,
                                   .cost_terms = all.cost_terms,
                                   .cost_scale = all.cost_scale,
                                   .payments = all.payments,
                                   .local_violation = all.violation,
                                   .fragility = all.fragility,
                                   .local_gap = all.local_gap,
                                   .all_checked = !all.unchecked,
                                   .checked_together = context.method().traits.self_certifying},
                        .lagrangian = all.lagrangian,
                        .extent = all.extent,
                        .at_rest = all.squared_step <= rest * rest * all.squared_state,
                        .supplied = all.supplied,
                        .work = all.work,
                        .ending = kEndings.at(all.ending_code / agent_count),
                        .culprit = agent_count - 1 - static_cast<int>(all.ending_code % agent_count)};
  if (all.exhausted && statistics.ending == Status::kRunning) {
    statistics.exhausted = true;
    statistics.ending = Status::kInaccurate;
  }
  for (const ScreenedBlock& block : all.blocks) {
    statistics.totals.blocks.push_back(block_totals(context, block));
  }
  return statistics;
}

void start_confirmation(Context& context, Candidate& candidate, std::span<const double> means,
                        ConfirmationRequest request) {
  const Layout& layout = context.layout();
  std::vector<double> multipliers(layout.size());
  for (int index = 0; index < layout.size(); ++index) {
    multipliers[index] =
        request.discount * (index < layout.row_count ? means[index] : candidate.outflows[index]);
    if (index >= layout.row_count) {
      candidate.point[layout.entries[index].column] = means[index];
    }
  }
  if (context.model != nullptr) {
    context.model->strip(candidate.point);
  }
  const Evaluation found = context.subproblem->evaluate(candidate.point);
  Confirmation confirmation{.cost = found.cost,
                            .cost_terms = coarsen(found.cost_terms),
                            .violation = found.violation,
                            .fragility = coarsen(found.fragility, 1)};
  if (request.allowance > 0) {
    const double own = context.fault
                           ? HUGE_VAL
                           : context.subproblem->suboptimality(candidate.point, multipliers,
                                                               request.allowance / context.setup.agent_count);
    confirmation.responses = 1;
    confirmation.suboptimality = {own, std::abs(own)};
  }
  for (const Block& block : layout.blocks) {
    if (block.shared) {
      break;
    }
    ConfirmedCoupling& coupling = confirmation.couplings.emplace_back(ConfirmedCoupling{.block = block.id});
    for (int row = block.first; row < block.first + block.size; ++row) {
      // A ray's rows must cancel exactly, which the rounding of the outflows would spoil.
      const double outflow = context.purpose == Purpose::kRay ? 0 : candidate.outflows[row];
      coupling.rows.push_back(
          {sent_amount(context, block, row, found.rows[row]) - outflow, activity_of(context, found, row)});
      coupling.largest_term = std::max(coupling.largest_term, coarsen(std::abs(found.rows[row]), kTermBits));
    }
  }
  context.reductions.start(context.exchange, std::move(confirmation));
}

void read_confirmation(const Context& context, const Reduction& total, Statistics& statistics) {
  const auto all = unpack<Confirmation>(total.buffer);
  Totals& totals = statistics.totals;
  totals.objective = all.cost;
  totals.cost_terms = all.cost_terms;
  totals.local_violation = all.violation;
  totals.fragility = all.fragility;
  if (all.responses > 0) {
    totals.suboptimality = all.suboptimality;
  }
  expect_layout(all.couplings.size() <= totals.blocks.size());
  for (std::size_t k = 0; k < all.couplings.size(); ++k) {
    const ConfirmedCoupling& coupling = all.couplings[k];
    BlockTotals& block = totals.blocks[k];
    expect_layout(coupling.block == block.block && coupling.rows.size() == block.activity.size());
    for (std::size_t row = 0; row < coupling.rows.size(); ++row) {
      const double before = block.imbalance[row];
      set_total(context, block, row, coupling.rows[row].amount);
      totals.payments += block.mean[row] * (block.imbalance[row] - before);
      block.activity[row] = coupling.rows[row].activity;
    }
    block.largest_term = coupling.largest_term;
  }
}

}  // namespace saddlenet
