#include "agent/solver/subproblem/conflict.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <set>

#include "agent/model/evaluate.hpp"
#include "agent/model/interval.hpp"

namespace saddlenet {
namespace {

constexpr double kCertificateTolerance = 1e-9;
/// A row that pulls on the variables with less than this share of the strongest pull is there by rounding.
constexpr double kLeastPull = 1e-5;

/// Gathers a certificate's rows by the names that a result gives them.
class ClashBook {
 public:
  ClashBook(const Model& model, const AgentSetup& setup) : model_(model), source_(*setup.source) {}

  void enter_bound(int column, bool upper) {
    const auto variable = std::ranges::find_if(
        model_.variables, [&](const Variable& own) { return column < own.offset + own.size; });
    if (variable->name.empty()) {
      return;  // A slack.
    }
    std::set<int>& entries = bounds_[fmt::format("{}.{}", variable->name, upper ? "upper" : "lower")];
    for (int place = 0; variable->symmetric && place < variable->columns * variable->columns; ++place) {
      if (variable->held_at(place) == column - variable->offset) {
        entries.insert(place);
      }
    }
    if (!variable->symmetric) {
      entries.insert(column - variable->offset);
    }
  }

  /// `z` has a multiplier for each row of the lowered model.
  void enter_all(const LoweredModel& lowered, std::span<const double> z) {
    const auto pull_of = [&](int row) {
      const auto& rows = lowered.problem.A;
      double largest = 0;
      for (int place = rows.starts[row]; place < rows.starts[row + 1]; ++place) {
        largest = std::max(largest, std::abs(rows.values[place]));
      }
      return std::abs(z[row]) * (largest > 0 ? largest : 1);
    };
    double strongest = 0;
    for (int row = 0; row < std::ssize(z); ++row) {
      strongest = std::max(strongest, pull_of(row));
    }
    for (const TaggedRows& rows : lowered.tagged) {
      const bool is_cone = rows.of == TaggedRows::Of::kCone;
      const int end = rows.first + static_cast<int>(is_cone ? model_.cones[rows.place].rows.size() : 1);
      for (int row = rows.first; row < end; ++row) {
        if (pull_of(row) > kLeastPull * strongest) {
          enter(rows, z[row]);
        }
      }
    }
  }

  std::vector<Clash> finish() {
    std::vector<Clash> clashes;
    fields_.erase(-1);
    for (const auto& [field, entries] : fields_) {
      clashes.push_back({fmt::format("subject_to[{}]", field),
                         field < std::ssize(source_.subject_to) ? source_.subject_to[field] : "",
                         {entries.begin(), entries.end()}});
    }
    for (const auto& [name, entries] : bounds_) {
      clashes.push_back({name, "", {entries.begin(), entries.end()}});
    }
    return clashes;
  }

 private:
  void enter(const TaggedRows& rows, double multiplier) {
    if (rows.of == TaggedRows::Of::kConstraint) {
      fields_[model_.constraints[rows.place].field].insert(rows.entry);
    } else if (rows.of == TaggedRows::Of::kCone) {
      const int field = model_.cones[rows.place].field;
      const auto earlier = std::span(model_.cones).first(rows.place);
      fields_[field].insert(static_cast<int>(std::ranges::count(earlier, field, &ConeConstraint::field)));
    } else {
      // Equal bounds make one row, whose multiplier has either sign.
      enter_bound(rows.place, rows.of == TaggedRows::Of::kUpper && multiplier > 0);
    }
  }

  const Model& model_;
  const ModelSource& source_;
  std::map<int, std::set<int>> fields_;
  std::map<std::string, std::set<int>> bounds_;
};

/// Whether the inequalities cannot be met with no other agent in them.
bool breaks_limits_alone(Model model, const PublicData& public_data) {
  constexpr double kMargin = 1e-5;
  const std::size_t own_constraints = model.constraints.size();
  for (const Contribution& own : model.contributions) {
    const Coupling& coupling = public_data.couplings[own.coupling];
    const double sign = coupling.sense == Sense::kAtLeast ? -1 : 1;
    for (std::size_t row = 0; coupling.sense != Sense::kEqual && row < own.rows.size(); ++row) {
      const double limit = sign * coupling.rhs[row] + kMargin * std::abs(coupling.rhs[row]);
      model.constraints.push_back({-1, false, {sign * own.rows[row]}, {constant_form(limit)}});
    }
  }
  LocalState state;
  return model.constraints.size() > own_constraints &&
         LocalSolver(model, {}, false).solve({}, kCertificateTolerance, state) == SolveStatus::kInfeasible;
}

bool may_give_room(const Model& model, const PublicData& public_data) {
  const std::vector<Interval> columns = column_intervals(model);
  return std::ranges::any_of(model.contributions, [&](const Contribution& own) {
    const Sense sense = public_data.couplings[own.coupling].sense;
    return sense != Sense::kEqual && std::ranges::any_of(own.rows, [&](const Form& row) {
             const Interval range = interval_of(row, columns);
             return !(sense == Sense::kAtMost ? range.low >= 0 : range.high <= 0);
           });
  });
}

}  // namespace

// An interior-point certificate has a multiplier on every row, and the least violation only on those that
// clash.
OwnConflict conflict_within(const ModelSubproblem& agent, const AgentSetup& setup) {
  const auto own = agent.bind();
  const Model model = with_elastic_constraints(own->model);
  ClashBook book(model, setup);
  for (int column = 0; column < model.variable_count(); ++column) {
    if (model.lower[column] > model.upper[column]) {
      book.enter_bound(column, false);
      book.enter_bound(column, true);
    }
  }
  if (!agent.bounds_cross()) {
    const LoweredModel lowered = lower_with_tags(model, {});
    const conic::Solution found =
        conic::Solver(lowered.problem).solve(kCertificateTolerance, kCertificateTolerance);
    if (found.verdict != conic::Verdict::kImprovingRay && !found.point.z.empty()) {
      book.enter_all(lowered, found.point.z);
    }
  }
  return {book.finish()};
}

OwnConflict conflict_at(const ModelSubproblem& agent, const AgentSetup& setup, std::span<const double> point,
                        std::span<const double> prices) {
  // A weak pull toward the point keeps the response from running off where the prices leave it indifferent.
  constexpr double kWeak = 1e-3;
  const auto own = agent.bind();
  std::vector<ModelLink> links = own->links;
  const Model model = without_cost(own->model);
  std::vector<double> columns;
  fill_columns(model, point, columns);
  std::vector<ModelLink> priced;
  LocalTerms terms;
  double weight = 0;
  for (int entry = 0; entry < agent.layout().size(); ++entry) {
    if (const int link = agent.link_of(entry);
        link >= 0 && std::abs(prices[entry]) >= kLeastCertificatePrice) {
      const double amount = value_of(links[link].form, columns);
      weight += entry < agent.layout().row_count ? prices[entry] * amount : 0;
      if (const double size = std::abs(amount) + agent.entry_scale(entry); !links[link].form.terms.empty()) {
        priced.push_back({std::move(links[link].form), links[link].equality});
        terms.links.push_back({.price = prices[entry],
                               .penalty = kWeak * std::abs(prices[entry]) / (size > 0 ? size : 1),
                               .shift = -amount});
      }
    }
  }
  ClashBook book(model, setup);
  if (!priced.empty() && std::isfinite(weight)) {
    const LoweredModel lowered = lower_with_tags(model, priced);
    if (LocalState state; has_point(LocalSolver(lowered).solve(terms, kCertificateTolerance, state))) {
      book.enter_all(lowered, state.z);
    }
  }
  return {.clashes = book.finish(),
          .is_joint = true,
          .weight = std::isfinite(weight) ? std::optional(weight) : std::nullopt,
          .too_large = breaks_limits_alone(model, *setup.public_data),
          .gives_room = may_give_room(model, *setup.public_data)};
}

}  // namespace saddlenet
