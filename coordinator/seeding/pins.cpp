#include "coordinator/seeding/pins.hpp"

#include <algorithm>
#include <cmath>
#include <set>

#include "agent/base/numeric/sparse_rows.hpp"
#include "agent/model/implied_bounds.hpp"

namespace saddlenet {
namespace {

/// What all agents together can do to a coupling's row.
struct RowReach {
  SizedSum least;
  SizedSum most;

  static bool meets(const SizedSum& end, double rhs) {
    constexpr double kRounding = 1e-15;
    return std::isfinite(end.size) && std::abs(end.value - rhs) <= kRounding * end.size;
  }
};

class PinFinder {
 public:
  explicit PinFinder(const PublicData& public_data)
      : public_data_(public_data), shared_(public_data.shared.size()) {
    for (const Coupling& coupling : public_data.couplings) {
      rows_.emplace_back(coupling.rhs.size());
    }
  }

  void count_unknown(const AgentEntry& agent) {
    for (const int coupling : agent.couplings) {
      for (RowReach& row : rows_[coupling]) {
        row.least.add(-HUGE_VAL);
        row.most.add(HUGE_VAL);
      }
    }
  }

  void count(const Model& model, const ImpliedBounds& bounds) {
    for (const Contribution& own : model.contributions) {
      for (std::size_t row = 0; row < own.rows.size(); ++row) {
        const Interval reach = bounds.of(own.rows[row]);
        rows_[own.coupling][row].least.add(reach.low);
        rows_[own.coupling][row].most.add(reach.high);
      }
    }
    for (const Variable& variable : model.variables) {
      for (int i = 0; variable.shared_index >= 0 && i < variable.size; ++i) {
        std::vector<Interval>& entries = shared_[variable.shared_index];
        entries.resize(variable.size);
        const Interval own = bounds.of(variable.offset + i);
        entries[i] = {std::max(entries[i].low, own.low), std::min(entries[i].high, own.high)};
      }
    }
  }

  /// Whether there is anything to tell, once all have been counted.
  [[nodiscard]] bool forces_any() const {
    for (std::size_t k = 0; k < rows_.size(); ++k) {
      for (std::size_t row = 0; row < rows_[k].size(); ++row) {
        if (is_at_least(k, row) || is_at_most(k, row)) {
          return true;
        }
      }
    }
    return std::ranges::any_of(shared_,
                               [](const auto& entries) { return std::ranges::any_of(entries, is_point); });
  }

  [[nodiscard]] std::vector<Pin> pins_of(const Model& model) const {
    const ImpliedBounds alone(model);
    const ImpliedBounds together = with_others(model, alone);
    std::set<int> columns;
    for (const Form& edge : edges_of(model)) {
      if (together.of(edge).high == 0 && alone.of(edge).high > 0) {
        std::ranges::for_each(edge.terms, [&](const Term& term) { columns.insert(term.column); });
      }
    }
    std::vector<Pin> pins;
    for (const Variable& variable : model.variables) {
      for (auto at = columns.lower_bound(variable.offset);
           at != columns.lower_bound(variable.offset + variable.size); ++at) {
        if (is_point(together.of(*at))) {
          pins.push_back({variable.name, *at - variable.offset, together.of(*at).low});
        }
      }
    }
    return pins;
  }

 private:
  static bool is_point(Interval interval) { return interval.low == interval.high; }

  [[nodiscard]] bool is_at_least(std::size_t coupling, std::size_t row) const {
    const Coupling& given = public_data_.couplings[coupling];
    return given.sense != Sense::kAtLeast && RowReach::meets(rows_[coupling][row].least, given.rhs[row]);
  }
  [[nodiscard]] bool is_at_most(std::size_t coupling, std::size_t row) const {
    const Coupling& given = public_data_.couplings[coupling];
    return given.sense != Sense::kAtMost && RowReach::meets(rows_[coupling][row].most, given.rhs[row]);
  }

  [[nodiscard]] ImpliedBounds with_others(const Model& model, ImpliedBounds bounds) const {
    for (const Contribution& own : model.contributions) {
      for (std::size_t row = 0; row < own.rows.size(); ++row) {
        const Form& form = own.rows[row];
        if (is_at_least(own.coupling, row)) {
          bounds.require(form - constant_form(bounds.of(form).low));
        } else if (is_at_most(own.coupling, row)) {
          bounds.require(constant_form(bounds.of(form).high) - form);
        }
      }
    }
    for (const Variable& variable : model.variables) {
      for (int i = 0; variable.shared_index >= 0 && i < variable.size; ++i) {
        if (const Interval agreed = shared_[variable.shared_index][i]; is_point(agreed)) {
          const Form distance = column_form(variable.offset + i) - constant_form(agreed.low);
          bounds.require(distance);
          bounds.require(-1 * distance);
        }
      }
    }
    bounds.propagate();
    return bounds;
  }

  const PublicData& public_data_;
  std::vector<std::vector<RowReach>> rows_;    ///< By coupling.
  std::vector<std::vector<Interval>> shared_;  ///< What every agent allows each entry.
};

}  // namespace

void add_pins(const Problem& problem, std::vector<AgentSetup>& setups) {
  if (std::ranges::none_of(problem.agents, &AgentEntry::may_reach_edge)) {
    return;
  }
  const auto model_of = [&](const AgentEntry& agent) {
    return compile_model(*problem.public_data, *agent.source, agent.name);
  };
  const auto is_known = [](const AgentEntry& agent) { return agent.source && !agent.supplied_by_program; };
  PinFinder finder(*problem.public_data);
  for (const AgentEntry& agent : problem.agents) {
    // Room that is held for an earlier schedule stands in for a contribution.
    if (is_known(agent) && !agent.held) {
      const Model model = model_of(agent);
      finder.count(model, ImpliedBounds(model));
    } else {
      finder.count_unknown(agent);
    }
  }
  const bool forced = finder.forces_any();
  for (std::size_t k = 0; forced && k < setups.size(); ++k) {
    if (const AgentEntry& agent = problem.agents[k]; agent.may_reach_edge && is_known(agent) && !agent.held) {
      setups[k].pins = finder.pins_of(model_of(agent));
    }
  }
}

}  // namespace saddlenet
