// Constraints that name a cone, as CVXPY's classes of these names do.
#include <fmt/core.h>

#include <array>

#include "agent/model/functions/function.hpp"

namespace saddlenet::language {
namespace {

using Cones = std::vector<ConeConstraint>;

/// One for each column of X, or with axis 1 for each row.
Cones second_order_cones(Call& call) {
  Graph& graph = call.graph;
  Value tails = call.take("X");
  const Shape shape = tails.shape();
  if (call.axis(shape).value_or(0) == 0) {
    tails = transpose(graph, std::move(tails));
  }
  const Shape lanes = as_rows(tails.shape());
  std::vector<Form> heads = call.take("t").forms(graph);
  if (std::ssize(heads) != lanes.rows) {
    graph.refuse(fmt::format("sizes do not match: {} gives {} cones, but t has {} entries", describe(shape),
                             lanes.rows, heads.size()));
  }
  std::vector<Form> entries = std::move(tails).forms(graph);
  auto next = std::make_move_iterator(entries.begin());
  Cones cones;
  for (Form& head : heads) {
    cones.push_back({.kind = conic::ConeKind::kSecondOrder, .rows = {std::move(head)}});
    cones.back().rows.insert(cones.back().rows.end(), next, next + lanes.columns);
    next += lanes.columns;
  }
  return cones;
}

template <conic::ConeKind Kind>
Cones cones_of_three(Call& call) {
  Graph& graph = call.graph;
  std::array parts{call.take("x"), call.take("y"), call.take("z")};
  Shape shape;
  for (const Value& part : parts) {
    shape = common_shape(graph, shape, part.shape());
  }
  spend_entries(graph, shape.size());
  Cones cones(shape.size(), {.kind = Kind});
  for (Value& part : parts) {
    auto cone = cones.begin();
    for (Form& form : std::move(part).forms(graph, shape)) {
      (cone++)->rows.push_back(std::move(form));
    }
  }
  if (Kind == conic::ConeKind::kPower) {
    Value exponents = call.take("alpha");
    if (common_shape(graph, shape, exponents.shape()).size() != shape.size()) {
      graph.refuse("PowCone3D has more exponents than cones");
    }
    auto cone = cones.begin();
    for (const Form& exponent : std::move(exponents).forms(graph, shape)) {
      if (!exponent.terms.empty() || exponent.constant <= 0 || exponent.constant >= 1) {
        graph.refuse("the exponent of PowCone3D must be a constant between 0 and 1");
      }
      (cone++)->exponent = exponent.constant;
    }
  }
  return cones;
}

Cones semidefinite_cone(Call& call) {
  const Value matrix = call.take("x");
  spend_on_semidefinite(call.graph, std::min(matrix.shape().rows, matrix.shape().columns));
  return {{.kind = conic::ConeKind::kSemidefinite, .rows = symmetric_part(call, matrix)}};
}

constexpr std::array kConeFunctions{
    Function{"SOC", "t X axis?", nullptr, second_order_cones},
    Function{"ExpCone", "x y z", nullptr, cones_of_three<conic::ConeKind::kExponential>},
    Function{"PowCone3D", "x y z alpha", nullptr, cones_of_three<conic::ConeKind::kPower>},
    Function{"PSD", "x", nullptr, semidefinite_cone},
};

}  // namespace

std::span<const Function> cone_functions() { return kConeFunctions; }

}  // namespace saddlenet::language
