#include "agent/model/interval.hpp"

#include "agent/base/numeric/sparse_rows.hpp"

namespace saddlenet {
namespace {

double rounded_end(const SizedSum& end, double otherwise) {
  constexpr double kRounding = 4e-16;
  if (!std::isfinite(end.value)) {
    return otherwise;
  }
  return std::abs(end.value) <= kRounding * end.size ? 0 : end.value;
}

/// The values of an argument at which the atom is least and greatest, if it is monotone.
Interval extreme_arguments(ArgumentRule rule, Interval argument) {
  if (rule.domain != Domain::kEverywhere) {
    argument = {std::max(0.0, argument.low), std::max(0.0, argument.high)};
  }
  if (rule.monotonicity == Monotonicity::kIncreasingInSize) {
    return {argument.smallest(), argument.largest()};
  }
  return rule.monotonicity == Monotonicity::kDecreasing ? Interval{argument.high, argument.low} : argument;
}

}  // namespace

Interval interval_of(const Form& form, std::span<const Interval> columns) {
  SizedSum low;
  SizedSum high;
  low.add(form.constant);
  high.add(form.constant);
  for (const auto& [column, coefficient] : form.terms) {
    low.add(coefficient * (coefficient > 0 ? columns[column].low : columns[column].high));
    high.add(coefficient * (coefficient > 0 ? columns[column].high : columns[column].low));
  }
  return {rounded_end(low, -HUGE_VAL), rounded_end(high, HUGE_VAL)};
}

Interval interval_of(const Node& node, std::span<const Interval> columns) {
  constexpr double kLargest = 1e300;
  if (node.loss) {
    return {.low = 0};
  }
  std::vector<double> least;
  std::vector<double> greatest;
  for (std::size_t place = 0; place < node.arguments.size(); ++place) {
    if (node.rule(place).monotonicity == Monotonicity::kNone) {
      return {};
    }
    const Interval ends = extreme_arguments(node.rule(place), interval_of(node.arguments[place], columns));
    least.push_back(ends.low);
    greatest.push_back(ends.high);
  }
  const double low = node.atom->value(least, node.parameter);
  const double high = node.atom->value(greatest, node.parameter);
  return {std::isnan(low) ? -HUGE_VAL : std::min(low, kLargest),
          std::isnan(high) ? HUGE_VAL : std::max(high, -kLargest)};
}

Interval interval_of(const Model& model, const Variable& variable, int column) {
  const double reach = variable.ball.value_or(variable.simplex.value_or(HUGE_VAL));
  return {std::max(model.lower[column], -reach), std::min(model.upper[column], reach)};
}

std::vector<Interval> column_intervals(const Model& model) {
  std::vector<Interval> columns(model.lower.size());
  for (const Variable& variable : model.variables) {
    for (int column = variable.offset; column < variable.offset + variable.size; ++column) {
      columns[column] = interval_of(model, variable, column);
    }
  }
  for (const Node& node : model.nodes) {
    columns.push_back(interval_of(node, columns));
  }
  return columns;
}

double steepness_of(const Node& node, std::span<const Interval> columns) {
  if (node.atom->recession == nullptr) {
    return node.atom->gentle ? 1 : HUGE_VAL;
  }
  const Interval ends = extreme_arguments(node.rule(0), interval_of(node.arguments.front(), columns));
  double steepest = 0;
  for (const double u : {ends.low, ends.high}) {
    double slope = 0;
    node.atom->subgradient({&u, 1}, node.parameter, node.atom->value({&u, 1}, node.parameter), {&slope, 1});
    steepest = std::isnan(slope) ? HUGE_VAL : std::max(steepest, std::abs(slope));
  }
  return steepest;
}

}  // namespace saddlenet
