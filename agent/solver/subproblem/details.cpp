// The part of ModelSubproblem that adds to a result what no method needs.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <numbers>

#include "agent/model/evaluate.hpp"
#include "agent/solver/subproblem/model_subproblem.hpp"

namespace saddlenet {
namespace {

/// Gathers multipliers by the names that a result gives them.
class MultiplierBook {
 public:
  explicit MultiplierBook(const Model& model)
      : model_(model), lower_(model.lower.size()), upper_(model.lower.size()) {
    for (const Constraint& constraint : model.constraints) {
      if (constraint.field >= 0) {
        fields_[constraint.field] = {"", constraint.scalar, std::vector<double>(constraint.left.size()),
                                     constraint.columns};
      }
    }
    for (const ConeConstraint& cone : model.cones) {
      NamedValues& field = fields_[cone.field];
      const bool matrix = cone.kind == conic::ConeKind::kSemidefinite;
      field.columns = matrix ? conic::side_of(cone.rows.size()) : static_cast<int>(cone.rows.size());
      cone_starts_.push_back(field.values.size());
      field.values.resize(field.values.size() + (matrix ? field.columns : 1) * field.columns);
    }
  }

  void enter(const TaggedRows& rows, std::span<const double> z) {
    switch (rows.of) {
      case TaggedRows::Of::kLower:
        lower_[rows.place] = std::max(z[0], 0.0);
        break;
      case TaggedRows::Of::kUpper:
        upper_[rows.place] = std::max(z[0], 0.0);
        if (rows.kind == conic::ConeKind::kZero) {
          lower_[rows.place] = std::max(-z[0], 0.0);
        }
        break;
      case TaggedRows::Of::kConstraint:
        if (const Constraint& constraint = model_.constraints[rows.place]; constraint.field >= 0) {
          fields_[constraint.field].values[rows.entry] = constraint.equality ? z[0] : std::max(z[0], 0.0);
        }
        break;
      case TaggedRows::Of::kCone:
        enter_cone(rows.place, z);
        break;
    }
  }

  std::vector<NamedValues> finish() {
    std::vector<NamedValues> all;
    for (const Variable& variable : model_.variables) {
      add_bounds(variable, "lower", model_.lower, lower_, all);
      add_bounds(variable, "upper", model_.upper, upper_, all);
    }
    fields_.erase(-1);
    for (auto& [place, field] : fields_) {
      field.name = fmt::format("subject_to[{}]", place);
      all.push_back(std::move(field));
    }
    return all;
  }

 private:
  void enter_cone(int place, std::span<const double> z) {
    const ConeConstraint& cone = model_.cones[place];
    NamedValues& field = fields_[cone.field];
    const std::span<double> values = std::span(field.values).subspan(cone_starts_[place]);
    if (cone.kind != conic::ConeKind::kSemidefinite) {
      std::ranges::copy(z.first(cone.rows.size()), values.begin());
      return;
    }
    const int side = conic::side_of(cone.rows.size());
    for (int i = 0; i < side; ++i) {
      for (int j = 0; j < side; ++j) {
        values[i * side + j] = z[conic::triangle_place(i, j)] / (i == j ? 1 : std::numbers::sqrt2);
      }
    }
  }

  static void add_bounds(const Variable& variable, std::string_view key, std::span<const double> bounds,
                         std::span<const double> multipliers, std::vector<NamedValues>& all) {
    if (std::ranges::any_of(bounds.subspan(variable.offset, variable.size),
                            [](double bound) { return std::isfinite(bound); })) {
      NamedValues& named =
          all.emplace_back(name_variable(variable, multipliers.subspan(variable.offset, variable.size)));
      named.name += fmt::format(".{}", key);
      // Two entries of a symmetric matrix share one bound.
      for (int place = 0; variable.symmetric && place < std::ssize(named.values); ++place) {
        named.values[place] /= place % (variable.columns + 1) == 0 ? 1 : 2;
      }
    }
  }

  const Model& model_;
  std::vector<double> lower_;
  std::vector<double> upper_;
  std::map<int, NamedValues> fields_;
  std::vector<std::size_t> cone_starts_;  ///< Within their fields.
};

}  // namespace

std::vector<NamedValues> ModelSubproblem::expressions(std::span<const double> point) const {
  const auto own = bind();
  std::vector<NamedValues> all;
  auto item = own->model.named.items.begin();
  for (const std::vector<double>& values : named_values_at(own->model, point)) {
    if (std::ranges::all_of(values, [](double value) { return std::isfinite(value); })) {
      all.push_back(name_variable(item->shape, values));
    }
    ++item;
  }
  return all;
}

// The multipliers of any best response to optimal prices are optimal. A weak proximal term keeps the response
// from running off where those prices leave the agent all but indifferent.
std::vector<NamedValues> ModelSubproblem::own_multipliers(std::span<const double> point,
                                                          std::span<const double> prices) {
  const auto own = bind();
  LocalTerms terms = proximal_terms(point, prices);
  ModelSolver tagged_solver(own->model, own->links, true);
  if (tagged_solver.tags({}).empty()) {
    return name_multipliers({}, {});
  }
  LocalState state = tagged_solver.fits(response_) ? response_ : LocalState{};
  const SolveStatus status = tagged_solver.solve(terms, kResponseTolerance, state);
  constexpr double kUsable = 1e-5;
  if (status != SolveStatus::kSolved &&
      !(has_point(status) && tagged_solver.check(terms, state).relative() <= kUsable)) {
    return {};
  }
  return name_multipliers(tagged_solver.tags(state), state.z);
}

std::vector<NamedValues> ModelSubproblem::name_multipliers(std::span<const TaggedRows> tagged,
                                                           std::span<const double> z) const {
  const auto own = bind();
  MultiplierBook book(own->model);
  for (const TaggedRows& rows : tagged) {
    book.enter(rows, z.subspan(rows.first));
  }
  return book.finish();
}

}  // namespace saddlenet
