#include "agent/network/search/memory.hpp"

#include <algorithm>
#include <cmath>

#include "agent/network/search/settings.hpp"
#include "agent/shared/common/blocks.hpp"
#include "agent/shared/common/edge_names.hpp"

namespace saddlenet::search {
namespace {

/// Nothing if the items have none of its variables, or numbers that no search could have left.
Numbers point_from(const std::vector<NamedValues>& items, const Model& model, std::optional<int> reply) {
  Numbers point = model.initial;
  bool has_any = false;
  for (Variable variable : model.variables) {
    variable.name = reply ? reply_name(*reply, variable.name) : variable.name;
    has_any =
        copy_named(items, variable, std::span(point).subspan(variable.offset, variable.size)) || has_any;
  }
  const bool is_sound =
      std::ranges::all_of(point, [](double value) { return std::abs(value) < kLargestCount; });
  return has_any && is_sound ? point : Numbers();
}

}  // namespace

Memory recall(const AgentSetup& setup, const Model& model) {
  const Point& start = setup.warm_start;
  Memory memory{point_from(start.variables, model, std::nullopt)};
  for (const Coupling& coupling : setup.public_data->couplings) {
    Numbers prices(coupling.rhs.size(), -HUGE_VAL);
    copy_named(start.prices, coupling.name, prices);
    memory.prices.insert(memory.prices.end(), prices.begin(), prices.end());
  }
  for (int place = 0; place < kSettings.remembered_replies; ++place) {
    if (Numbers point = point_from(start.links, model, place); !point.empty()) {
      memory.replies.push_back(std::move(point));
    }
  }
  return memory;
}

std::vector<NamedValues> replies_to_keep(const OwnPart& own, std::span<const double> prices) {
  std::vector<const Reply*> best;
  for (const Reply& reply : own.replies()) {
    best.push_back(&reply);
  }
  std::ranges::stable_sort(best, {}, [&](const Reply* reply) { return reply->cost_at(prices); });
  std::vector<NamedValues> items;
  for (int place = 0; place < std::min<int>(static_cast<int>(best.size()), kSettings.remembered_replies);
       ++place) {
    for (const Variable& variable : own.model().variables) {
      items.push_back(
          name_variable(variable, std::span(best[place]->point).subspan(variable.offset, variable.size)));
      items.back().name = reply_name(place, variable.name);
    }
  }
  return items;
}

}  // namespace saddlenet::search
