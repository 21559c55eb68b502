#include "agent/daemon/disclosure.hpp"

#include <algorithm>
#include <cmath>

#include "agent/base/numeric/coarsen.hpp"
#include "agent/shared/common/edge_names.hpp"

namespace saddlenet {
namespace {

/// The whole network agrees on those, whereas the flows would give contributions away.
bool is_penalty(const std::string& name) {
  return name.ends_with(kPenaltyEnding) && name.find(" to ") == std::string::npos;
}

/// Rough, since it is often a plain datum such as a vehicle's need; and rounded down, so that it stays a
/// bound.
double rough_weight(double weight) {
  constexpr double kCoarseness = 1.125;
  return coarsen(weight < 0 ? kCoarseness * weight : weight);
}

Outcome public_part(const Outcome& own, const Discretion& discretion) {
  Outcome told{.status = own.status,
               .message = own.message,
               .first_hand = own.first_hand,
               .own_fault = own.own_fault,
               .method = own.method,
               .tolerance = own.tolerance,
               .choice = own.choice,
               .rounds = own.rounds,
               .setup_rounds = own.setup_rounds,
               .measured = own.measured,
               .point = {.shared = own.point.shared,
                         .prices = own.point.prices,
                         .links = own.point.links,
                         .contributions = own.point.contributions},
               .agreed_shared = own.agreed_shared,
               .shortfall = own.shortfall,
               .totals = own.totals,
               .dual_radius = own.dual_radius,
               .note = own.note,
               .held = own.held,
               .outsized = own.outsized,
               .search = own.search};
  if (const std::optional<OwnConflict>& conflict = own.conflict) {
    told.conflict = {.is_joint = conflict->is_joint,
                     .weight = conflict->weight && !discretion.withholds
                                   ? std::optional(rough_weight(*conflict->weight))
                                   : std::nullopt,
                     .too_large = conflict->too_large,
                     .gives_room = conflict->gives_room};
  }
  return told;
}

}  // namespace

void disclose(const Outcome& outcome, const Discretion& discretion, wire::Outcome& out) {
  if (discretion.is_private) {
    encode(public_part(outcome, discretion), out);
  } else {
    encode(outcome, out);
  }
  out.set_withheld(discretion.is_private);
  if (discretion.keeps_contributions) {
    out.mutable_point()->clear_contributions();
  }
  if (WireValues& links = *out.mutable_point()->mutable_links();
      discretion.is_private || discretion.keeps_flows) {
    links.erase(std::remove_if(links.begin(), links.end(),
                               [](const wire::NamedValues& item) { return !is_penalty(item.name()); }),
                links.end());
  }
}

void disclose(const Outcome& latest, const Discretion& discretion, wire::Progress::Sample& out) {
  constexpr std::size_t kMostPrices = 512;
  out.set_objective(!discretion.is_private && std::isfinite(latest.objective) ? latest.objective : 0);
  std::vector<NamedValues> prices;
  std::size_t count = 0;
  for (const NamedValues& list : latest.point.prices) {
    if ((count += list.values.size()) <= kMostPrices) {
      prices.push_back(list);
    }
  }
  encode(prices, *out.mutable_prices());
}

}  // namespace saddlenet
