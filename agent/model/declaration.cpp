// From a variable as it was declared to its columns.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "agent/model/input_error.hpp"
#include "agent/model/limits.hpp"
#include "agent/model/summary.hpp"
#include "agent/model/value.hpp"

namespace saddlenet {
namespace {

/// Moves the bounds in to whole numbers. One that is whole but for rounding, as 0.3 / 0.1 is, stays.
void keep_whole(double& lower, double& upper, Integrality integrality) {
  constexpr double kRounding = 1e-9;
  const bool boolean = integrality == Integrality::kBoolean;
  // Adding 0 turns -0 into 0.
  lower = std::max(std::ceil(lower - kRounding), boolean ? 0 : -HUGE_VAL) + 0.0;
  upper = std::min(std::floor(upper + kRounding), boolean ? 1 : HUGE_VAL);
}

}  // namespace

Variable outline_of(const VariableSource& declared, const Data& common, const Data* own) {
  Variable variable = declared.size ? evaluate_size(*declared.size, common, own) : Variable{};
  if (declared.symmetry != Symmetry::kNone) {
    if (variable.rows() != variable.columns) {
      throw InputError("a symmetric or semidefinite variable has a size such as [3, 3]");
    }
    if (declared.symmetry == Symmetry::kSemidefinite && variable.columns > limits::kSemidefiniteOrder) {
      throw InputError(
          fmt::format("the order of a semidefinite matrix has a limit of {}", limits::kSemidefiniteOrder));
    }
    variable = language::variable_of(language::shape_of(variable), true);
  }
  variable.name = declared.name;
  variable.player = declared.player;
  return variable;
}

void add_variable(Model& model, Variable variable, const VariableSource& declared, const Data& common,
                  const Data* own, const KeyReporter& report) {
  variable.offset = model.variable_count();
  const auto read = [&](const char* key, const std::optional<Quantity>& quantity, const auto& use) {
    try {
      if (quantity) {
        use(evaluate_quantity(*quantity, common, own));
      }
    } catch (const InputError& error) {
      report(key, error.what());
    }
  };
  // Two entries of a symmetric matrix are one column, which takes what `merge` makes of both.
  const auto per_entry = [&](const char* key, const std::optional<Quantity>& quantity, double otherwise,
                             std::vector<double>& all, const auto& merge) {
    all.resize(all.size() + variable.size, otherwise);
    read(key, quantity, [&](const Array& given) {
      const std::vector<double> values = spread_to(given, variable, "the variable");
      for (int place = 0; place < std::ssize(values); ++place) {
        double& held = all[variable.offset + variable.held_at(place)];
        held = merge(held, values[place]);
      }
    });
  };
  const auto extent = [&](const char* key, const std::optional<Quantity>& quantity,
                          std::optional<double>& value) {
    read(key, quantity, [&](const Array& given) {
      if (variable.symmetric) {
        throw InputError("a symmetric or semidefinite variable cannot have this; put it in subject_to");
      }
      if (given.values.size() != 1 || given.values.front() < 0) {
        throw InputError("this must be one number, 0 or more");
      }
      value = given.values.front();
    });
  };
  per_entry("lower", declared.lower, -HUGE_VAL, model.lower, std::ranges::max);
  per_entry("upper", declared.upper, HUGE_VAL, model.upper, std::ranges::min);
  per_entry("initial", declared.initial, 0, model.initial,
            [](double /*held*/, double given) { return given; });
  extent("ball", declared.ball, variable.ball);
  extent("simplex", declared.simplex, variable.simplex);
  if (declared.labels && std::ssize(*declared.labels) != variable.rows()) {
    report("labels", fmt::format("sizes do not match: there are {} labels, but the variable has {} rows",
                                 declared.labels->size(), variable.rows()));
  }
  if (variable.ball && variable.simplex) {
    report("", "a variable lies in a ball or a simplex, not both; put one in subject_to");
  }
  const bool integer = declared.integrality != Integrality::kContinuous;
  if (integer && variable.player == Player::kMax) {
    report("player", "a `max` variable cannot be integer or boolean");
  }
  ConeConstraint cone{.kind = conic::ConeKind::kSemidefinite};
  for (int column = variable.offset; column < variable.offset + variable.size; ++column) {
    if (variable.simplex) {
      model.lower[column] = std::max(model.lower[column], 0.0);
    }
    if (integer) {
      keep_whole(model.lower[column], model.upper[column], declared.integrality);
    }
    if (declared.symmetry == Symmetry::kSemidefinite) {
      cone.rows.push_back(column_form(column));
    }
  }
  if (!cone.rows.empty()) {
    model.cones.push_back(std::move(cone));
  }
  model.variables.push_back(std::move(variable));
}

}  // namespace saddlenet
