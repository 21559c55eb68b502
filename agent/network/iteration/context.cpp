#include "agent/network/iteration/context.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <bit>
#include <cmath>
#include <stdexcept>

namespace saddlenet {
namespace {

bool all_finite(std::span<const double> values) {
  // Anything larger would overflow when it is squared.
  constexpr double kLargest = 1e150;
  // With no early exit, so that it vectorises.
  std::int64_t faults = 0;
  for (const double value : values) {
    faults |= std::bit_cast<std::int64_t>(kLargest) - 1 - std::bit_cast<std::int64_t>(std::abs(value));
  }
  return faults >= 0;
}

}  // namespace

double Context::local_tolerance() const { return std::clamp(1e-3 * tolerance(), 1e-12, 1e-9); }

void Context::fail(Status status, const std::string& cause, Fault::Scope scope) {
  if (!fault) {
    fault = Fault{status, scope, cause};
  }
}

bool Context::accept(SolveStatus status) {
  if (status == SolveStatus::kInfeasible) {
    // A private agent's message reaches the coordinator, so it names no variable.
    fail(Status::kInfeasible,
         model != nullptr && model->bounds_cross()
             ? "no point meets its own bounds: a `lower` is above its `upper`"
         : model != nullptr && model->holds_equality()
             ? "no point meets its own bounds and constraints, and keeps to its last "
               "confirmed schedule in an equality"
         : setup.pins.empty()
             ? "no point meets its own bounds and constraints"
             : "no point meets its own bounds and constraints, as the couplings and the other "
               "agents leave '" +
                   setup.pins.front().variable + "' no room");
  } else if (status == SolveStatus::kImprovingRay) {
    fail(Status::kUnbounded, "its objective improves without limit, and no coupling holds it back");
  }
  return !fault;
}

bool Context::accept_finite(std::span<const double> values, const char* what) {
  if (!all_finite(values)) {
    const std::string_view advice = method().overflow_advice;
    fail(method().traits.high_accuracy ? Status::kInaccurate : Status::kFailed,
         fmt::format("its {} are no longer finite{}{}", what, advice.empty() ? "" : "; ", advice),
         Fault::Scope::kOwnNumbers);
  }
  return !fault;
}

std::vector<double> Context::starting_point() const {
  std::vector<double> point = subproblem->initial();
  for (const Variable& variable : subproblem->variables()) {
    copy_named(variable.shared_index < 0 ? setup.warm_start.variables : setup.warm_start.shared, variable,
               std::span(point).subspan(variable.offset, variable.size));
  }
  return point;
}

std::vector<double> Context::starting_consensus(std::span<const double> point) const {
  std::vector<double> consensus(layout().size());
  for (const Block& block : layout().blocks) {
    if (!block.shared) {
      copy_named(setup.warm_start.prices, public_data().couplings[block.id].name,
                 std::span(consensus).subspan(block.first, block.size));
    }
  }
  for (int index = 0; index < layout().size(); ++index) {
    const Entry& entry = layout().entries[index];
    if (entry.column >= 0) {
      consensus[index] = point[entry.column];
    } else if (!entry.signed_price) {
      consensus[index] = std::max(consensus[index], 0.0);
    }
  }
  return consensus;
}

std::vector<NamedValues> Context::contributions_at(std::span<const double> point) const {
  std::vector<double> rows(layout().row_count);
  subproblem->planned_rows(point, rows);
  std::vector<NamedValues> contributions;
  for (const Block& block : layout().blocks) {
    if (!block.shared) {
      const Coupling& coupling = public_data().couplings[block.id];
      const auto first = rows.begin() + block.first;
      contributions.push_back(
          {coupling.name, coupling.scalar, {first, first + block.size}, coupling.columns});
    }
  }
  return contributions;
}

std::vector<double> Context::own_entries(std::span<const BlockValues> blocks) const {
  std::vector<double> values;
  for (const Block& block : layout().blocks) {
    const auto found = std::ranges::lower_bound(blocks, block.id, {}, &BlockValues::block);
    expect_layout(found != blocks.end() && found->block == block.id &&
                  std::ssize(found->values) == block.size);
    values.insert(values.end(), found->values.begin(), found->values.end());
  }
  return values;
}

std::span<const double> Context::received(std::span<const Payload* const> inbox, int slot,
                                          std::size_t count) const {
  const std::vector<double>& state = inbox[slot]->state;
  if (state.size() != count || !all_finite(state)) {
    throw std::runtime_error(fmt::format("neighbour '{}' sent {} numbers where {} finite ones were due",
                                         setup.neighbours[slot].name, state.size(), count));
  }
  return state;
}

void Context::send_to_all(std::span<const double> state, std::span<Payload> outbox) const {
  for (const int slot : phase().outgoing) {
    outbox[slot].state.assign(state.begin(), state.end());
  }
}

void Context::averaging_step(std::span<const Payload* const> inbox, std::span<const double> own,
                             std::span<double> step) const {
  const Phase& links = phase();
  const double sigma = setup.solver.consensus_step.value_or(0);
  std::ranges::fill(step, 0.0);
  for (std::size_t k = 0; k < links.incoming.size(); ++k) {
    const std::span<const double> theirs = received(inbox, links.incoming[k], own.size());
    for (std::size_t i = 0; i < own.size(); ++i) {
      step[i] += sigma * links.weights[k] * (theirs[i] - own[i]);
    }
  }
}

}  // namespace saddlenet
