#include "agent/solver/subproblem/holding.hpp"

#include <algorithm>

namespace saddlenet {
namespace {

Form worse_of(Model& model, const Coupling& coupling, const Form& planned, double held) {
  const double sign = coupling.sense == Sense::kAtLeast ? -1 : 1;
  if (planned.terms.empty()) {
    return constant_form(sign * std::max(sign * planned.constant, sign * held));
  }
  model.nodes.push_back({.atom = &atoms::kMax,
                         .player = coupling.player,
                         .arguments = {sign * planned, constant_form(sign * held)}});
  return sign * column_form(model.variable_count() + static_cast<int>(model.nodes.size()) - 1);
}

}  // namespace

std::span<const double> held_rows(const AgentSetup& setup, const Coupling& coupling) {
  if (!setup.held) {
    return {};
  }
  const auto found = std::ranges::find(*setup.held, coupling.name, &NamedValues::name);
  return found == setup.held->end()
             ? std::span<const double>()
             : std::span(found->values).first(std::min(found->values.size(), coupling.rhs.size()));
}

Holding hold_room(Model& model, const AgentSetup& setup) {
  Holding holding{model.contributions};
  for (int place = 0; place < std::ssize(setup.public_data->couplings); ++place) {
    const Coupling& coupling = setup.public_data->couplings[place];
    const std::span<const double> held = held_rows(setup, coupling);
    auto own = std::ranges::lower_bound(model.contributions, place, {}, &Contribution::coupling);
    const bool contributes = own != model.contributions.end() && own->coupling == place;
    if (!contributes && is_all_zero(held)) {
      continue;
    }
    if (!contributes) {
      own = model.contributions.insert(own, {place, std::vector<Form>(coupling.rhs.size())});
    }
    for (std::size_t row = 0; row < own->rows.size(); ++row) {
      Form& form = own->rows[row];
      if (coupling.sense != Sense::kEqual) {
        form = worse_of(model, coupling, form, row < held.size() ? held[row] : 0);
      } else if (row < held.size()) {
        if (contributes) {
          model.constraints.push_back({-1, true, {form}, {constant_form(held[row])}});
          holding.binds_equality = true;
        }
        form = constant_form(held[row]);
      }
    }
  }
  return holding;
}

}  // namespace saddlenet
