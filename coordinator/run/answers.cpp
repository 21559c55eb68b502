#include "coordinator/run/answers.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "agent/shared/common/labels.hpp"

namespace saddlenet {
namespace {

double largest_in(const NamedValues& list) {
  double largest = 0;
  for (const double value : list.values) {
    largest = std::max(largest, std::abs(value));
  }
  return largest;
}

/// Calls visit(kind, list). Lists of one kind and name have one unit.
template <class Visit>
void for_each_list(Result& result, Visit visit) {
  const auto visit_all = [&](int kind, std::vector<NamedValues>& lists) {
    for (NamedValues& list : lists) {
      visit(kind, list);
    }
  };
  visit_all(0, result.prices);
  visit_all(1, result.totals);
  visit_all(1, result.shortfall);
  visit_all(2, result.shared);
  for (AgentResult& agent : result.agents) {
    visit_all(2, agent.point.variables);
    visit_all(2, agent.point.expressions);
  }
}

using ListsByName = std::map<std::string_view, const NamedValues*>;

ListsByName by_name(const std::vector<NamedValues>& lists) {
  ListsByName found;
  for (const NamedValues& list : lists) {
    found.emplace(list.name, &list);
  }
  return found;
}

std::optional<double> entry_of(const ListsByName& lists, const NamedValues& like, std::size_t index) {
  const auto found = lists.find(like.name);
  const bool fits = found != lists.end() && found->second->values.size() == like.values.size();
  return fits ? std::optional(found->second->values[index]) : std::nullopt;
}

}  // namespace

Result without_noise(Result result) {
  std::map<std::pair<int, std::string>, double> largest;
  double overall = std::abs(result.objective.value_or(0));
  for_each_list(result, [&](int kind, const NamedValues& list) {
    double& held = largest[{kind, list.name}];
    held = std::max(held, largest_in(list));
    overall = std::max(overall, held);
  });
  // Small beside its like, or where all of those are noise, beside everything. Nothing sizeable ever goes.
  const auto clean = [&](double& value, double beside) {
    const double noise = std::max(std::min(1e-9 * beside, 1e-7), 1e-12 * std::min(overall, 1.0));
    value = std::abs(value) <= noise ? 0 : value;
  };
  for_each_list(result, [&](int kind, NamedValues& list) {
    const double beside = largest.at({kind, list.name});
    for (double& value : list.values) {
      clean(value, beside);
    }
  });
  for (AgentResult& agent : result.agents) {
    if (agent.objective) {
      clean(*agent.objective, std::abs(result.objective.value_or(0)));
    }
  }
  if (result.objective) {
    clean(*result.objective, 0);
  }
  return result;
}

std::vector<std::vector<CouplingRow>> coupling_rows(const Result& result) {
  const bool solved = result.status != Status::kInfeasible && result.status != Status::kUnbounded;
  const ListsByName totals = by_name(result.totals);
  const ListsByName prices = solved ? by_name(result.prices) : ListsByName();
  const ListsByName shortfall = by_name(result.shortfall);
  const double closeness = std::clamp(10 * result.tolerance, 1e-6, 1e-2);
  std::vector<std::vector<CouplingRow>> all;
  for (const Limit& limit : result.limits) {
    const NamedValues& rhs = limit.rhs;
    const double size = totals.contains(rhs.name) ? largest_in(*totals.at(rhs.name)) : 0;
    std::vector<CouplingRow>& rows = all.emplace_back();
    for (std::size_t index = 0; index < rhs.values.size(); ++index) {
      CouplingRow row{&limit,
                      index,
                      rhs.values[index],
                      entry_of(totals, rhs, index),
                      entry_of(prices, rhs, index),
                      entry_of(shortfall, rhs, index).value_or(0)};
      const double near = closeness * std::max(std::abs(row.rhs), row.rhs == 0 ? std::max(size, 1.0) : 0);
      row.binds =
          solved && limit.sense != Sense::kEqual && row.total && std::abs(*row.total - row.rhs) <= near;
      rows.push_back(row);
    }
  }
  return all;
}

std::vector<CouplingRow> short_rows(const Result& result) {
  std::vector<CouplingRow> rows;
  if (result.shortfall.empty()) {
    return rows;
  }
  for (const std::vector<CouplingRow>& of_coupling : coupling_rows(result)) {
    rows.insert(rows.end(), of_coupling.begin(), of_coupling.end());
  }
  std::ranges::stable_sort(rows, std::greater{},
                           [](const CouplingRow& row) { return std::abs(row.shortfall); });
  const double noise = rows.empty() ? 0 : 1e-6 * std::abs(rows.front().shortfall);
  std::erase_if(rows, [noise](const CouplingRow& row) { return std::abs(row.shortfall) <= noise; });
  return rows;
}

std::string row_label(const CouplingRow& row) {
  const NamedValues& rhs = row.limit->rhs;
  if (!rhs.labels) {
    return rhs.scalar ? "" : fmt::format("row {}", row.index);
  }
  return label_at(rhs, row.index) +
         (rhs.columns > 1 ? fmt::format(", column {}", row.index % rhs.columns) : "");
}

std::string row_name(const CouplingRow& row) {
  const NamedValues& rhs = row.limit->rhs;
  return rhs.labels   ? fmt::format("{} at {}", rhs.name, row_label(row))
         : rhs.scalar ? rhs.name
                      : fmt::format("{}[{}]", rhs.name, row.index);
}

}  // namespace saddlenet
