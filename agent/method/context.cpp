#include "agent/method/context.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <stdexcept>

namespace saddlenet {
namespace {

bool all_finite(std::span<const double> values) {
  // Anything larger would overflow when it is squared.
  constexpr double kLargest = 1e150;
  return std::ranges::all_of(values, [](double value) { return std::abs(value) < kLargest; });
}

}  // namespace

double coarsen(double magnitude, int bits) {
  int exponent = 0;
  const double fraction = std::frexp(magnitude, &exponent);
  return std::ldexp(std::trunc(std::ldexp(fraction, bits)), exponent - bits);
}

double Context::local_tolerance() const { return std::clamp(1e-3 * tolerance(), 1e-12, 1e-9); }

void Context::fail(Status status, const std::string& cause) {
  if (!fault) {
    fault = Fault{status, fmt::format("agent '{}': {}", setup.name, cause)};
  }
}

bool Context::accept(SolveStatus status) {
  if (status == SolveStatus::kInfeasible) {
    // A private agent's message reaches the coordinator, so it names no variable.
    fail(Status::kInfeasible, model != nullptr && model->bounds_cross()
                                  ? "no point meets its own bounds: a `lower` is above its `upper`"
                                  : "no point meets its own bounds and constraints");
  } else if (status == SolveStatus::kImprovingRay) {
    fail(Status::kUnbounded, "its objective improves without limit, and no coupling holds it back");
  }
  return !fault;
}

bool Context::accept_finite(std::span<const double> values, const char* what) {
  if (!all_finite(values) && setup.solver.method == MethodName::kSplitting) {
    fail(Status::kInaccurate, fmt::format("its {} are no longer finite; {}", what, kRescalingAdvice));
  } else if (!all_finite(values)) {
    const bool stepping = setup.solver.method == MethodName::kSubgradient;
    fail(Status::kFailed,
         fmt::format(
             "its {} are no longer finite{}", what,
             stepping ? "; bound its variables inside their domains, or lower the learning rate" : ""));
  }
  return !fault;
}

std::vector<double> Context::starting_point() const {
  std::vector<double> point = participant->initial();
  for (const Variable& variable : participant->variables()) {
    copy_named(variable.shared_index < 0 ? setup.warm_start.variables : setup.warm_start.shared,
               variable.name, std::span(point).subspan(variable.offset, variable.size));
  }
  return point;
}

std::vector<double> Context::starting_potentials(std::span<const double> point) const {
  std::vector<double> potentials(layout().size());
  for (const Block& block : layout().blocks) {
    if (!block.shared) {
      copy_named(setup.warm_start.prices, commons().couplings[block.id].name,
                 std::span(potentials).subspan(block.first, block.size));
    }
  }
  for (int index = 0; index < layout().size(); ++index) {
    const Entry& entry = layout().entries[index];
    if (entry.column >= 0) {
      potentials[index] = point[entry.column];
    } else if (!entry.signed_price) {
      potentials[index] = std::max(potentials[index], 0.0);
    }
  }
  return potentials;
}

std::span<const double> Context::heard(std::span<const Payload* const> inbox, int slot,
                                       std::size_t count) const {
  const std::vector<double>& state = inbox[slot]->state;
  if (state.size() != count || !all_finite(state)) {
    throw std::runtime_error(fmt::format("neighbour '{}' sent {} numbers where {} finite ones were due",
                                         setup.neighbours[slot].name, state.size(), count));
  }
  return state;
}

void Context::tell_all(std::span<const double> state, std::span<Payload> outbox) const {
  for (const int slot : phase().tells) {
    outbox[slot].state.assign(state.begin(), state.end());
  }
}

void Context::averaging_step(std::span<const Payload* const> inbox, std::span<const double> own,
                             std::span<double> step) const {
  const Phase& links = phase();
  const double sigma = setup.solver.consensus_step.value_or(0);
  std::ranges::fill(step, 0.0);
  for (std::size_t k = 0; k < links.hears.size(); ++k) {
    const std::span<const double> theirs = heard(inbox, links.hears[k], own.size());
    for (std::size_t i = 0; i < own.size(); ++i) {
      step[i] += sigma * links.weights[k] * (theirs[i] - own[i]);
    }
  }
}

}  // namespace saddlenet
