#include "agent/model/evaluate.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

namespace saddlenet {
namespace {

constexpr double kEndless = std::numeric_limits<double>::infinity();
// log and sqrt have no subgradient at 0; the slope at this point leads back inside.
constexpr double kInsideDomain = 1e-3;

double node_value(const Node& node, std::span<const double> columns, Domains domains) {
  const double u = value_of(node.arguments.front(), columns);
  switch (node.atom) {
    case Atom::kCopy:
      return u;
    case Atom::kSquare:
      return u * u;
    case Atom::kAbs:
      return std::abs(u);
    case Atom::kMax: {
      double largest = u;
      for (const Form& argument : std::span(node.arguments).subspan(1)) {
        largest = std::max(largest, value_of(argument, columns));
      }
      return largest;
    }
    case Atom::kNorm2: {
      double squares = 0;
      for (const Form& argument : node.arguments) {
        const double entry = value_of(argument, columns);
        squares += entry * entry;
      }
      return std::sqrt(squares);
    }
    case Atom::kHuber:
      return std::abs(u) <= node.threshold ? u * u : node.threshold * (2 * std::abs(u) - node.threshold);
    case Atom::kExp:
      return std::exp(u);
    case Atom::kLogistic:
      return std::max(u, 0.0) + std::log1p(std::exp(-std::abs(u)));
    case Atom::kLog:
      return u <= 0 && domains == Domains::kExtended ? std::log(kInsideDomain) + u / kInsideDomain - 1
                                                     : std::log(u);
    case Atom::kSqrt:
      return u < 0 && domains == Domains::kExtended ? u / (2 * std::sqrt(kInsideDomain)) : std::sqrt(u);
  }
  return u;
}

double scalar_slope(const Node& node, double u, double value) {
  switch (node.atom) {
    case Atom::kSquare:
      return 2 * u;
    case Atom::kAbs:
      return u == 0 ? 0 : std::copysign(1.0, u);
    case Atom::kHuber:
      return 2 * std::clamp(u, -node.threshold, node.threshold);
    case Atom::kExp:
      return value;
    case Atom::kLogistic:
      return 1 / (1 + std::exp(-u));
    case Atom::kLog:
      return 1 / (u > 0 ? u : kInsideDomain);
    case Atom::kSqrt:
      return 0.5 / std::sqrt(u > 0 ? u : kInsideDomain);
    default:
      return 1;
  }
}

/// The largest excess of a group of rows, relative to 1 + the largest side among them.
class GroupViolation {
 public:
  void add(double left, double right, bool equality) {
    const double excess = equality ? std::abs(left - right) : left - right;
    excess_ = std::isnan(excess) ? kEndless : std::max(excess_, excess);
    size_ = std::max({size_, std::abs(left), std::abs(right)});
  }
  [[nodiscard]] double relative() const { return std::isinf(excess_) ? kEndless : excess_ / (1 + size_); }

 private:
  double excess_ = 0;
  double size_ = 0;
};

double set_violation(const Model& model, const Variable& variable, std::span<const double> columns) {
  GroupViolation box;
  double sum = 0;
  double squares = 0;
  for (int i = variable.offset; i < variable.offset + variable.size; ++i) {
    box.add(columns[i], std::min(std::max(columns[i], model.lower[i]), model.upper[i]), true);
    sum += columns[i];
    squares += columns[i] * columns[i];
  }
  GroupViolation shape;
  if (variable.ball) {
    shape.add(std::sqrt(squares), *variable.ball, false);
  }
  if (variable.simplex) {
    shape.add(sum, *variable.simplex, true);
  }
  return std::max(box.relative(), shape.relative());
}

double node_drift(const Node& node, std::span<const Drift> columns, double slack) {
  const double u = drift_of(node.arguments.front(), columns, slack).rate;
  double combined = node.atom == Atom::kMax ? u : 0;
  switch (node.atom) {
    case Atom::kCopy:
      return u;
    case Atom::kSquare:
      return u == 0 ? 0 : kEndless;
    case Atom::kAbs:
      return std::abs(u);
    case Atom::kHuber:
      return 2 * node.threshold * std::abs(u);
    case Atom::kExp:
      return u <= 0 ? 0 : kEndless;
    case Atom::kLogistic:
      return std::max(u, 0.0);
    case Atom::kLog:
    case Atom::kSqrt:
      return u >= 0 ? 0 : -kEndless;
    case Atom::kMax:
    case Atom::kNorm2:
      for (const Form& argument : node.arguments) {
        const double rate = drift_of(argument, columns, slack).rate;
        combined = node.atom == Atom::kMax ? std::max(combined, rate) : std::hypot(combined, rate);
      }
  }
  return combined;
}

}  // namespace

void fill_columns(const Model& model, std::span<const double> point, std::vector<double>& columns,
                  Domains domains) {
  columns.resize(point.size() + model.nodes.size());
  std::ranges::copy(point, columns.begin());
  std::size_t column = point.size();
  for (const Node& node : model.nodes) {
    columns[column++] = node_value(node, columns, domains);
  }
}

double cost_at(const Model& model, std::span<const double> columns) {
  double cost = value_of(model.objective, columns);
  for (const Product& product : model.products) {
    cost += value_of(product.min_side, columns) * value_of(product.max_side, columns);
  }
  return cost;
}

double violation_at(const Model& model, std::span<const double> columns) {
  double worst = 0;
  for (const Variable& variable : model.variables) {
    worst = std::max(worst, set_violation(model, variable, columns));
  }
  for (const Constraint& constraint : model.constraints) {
    GroupViolation rows;
    for (std::size_t row = 0; row < constraint.left.size(); ++row) {
      rows.add(value_of(constraint.left[row], columns), value_of(constraint.right[row], columns),
               constraint.equality);
    }
    worst = std::max(worst, rows.relative());
  }
  return worst;
}

void add_product_slopes(const Model& model, std::span<const double> columns, std::span<double> slopes) {
  for (const Product& product : model.products) {
    add_slopes(product.min_side, value_of(product.max_side, columns), slopes);
    add_slopes(product.max_side, value_of(product.min_side, columns), slopes);
  }
}

void pull_back(const Model& model, std::span<const double> columns, std::span<double> slopes) {
  const std::size_t first_node = model.lower.size();
  for (std::size_t k = model.nodes.size(); k-- > 0;) {
    const Node& node = model.nodes[k];
    const double weight = slopes[first_node + k];
    const double value = columns[first_node + k];
    if (weight == 0) {
      continue;
    }
    for (const Form& argument : node.arguments) {
      const double u = value_of(argument, columns);
      if (node.atom == Atom::kNorm2) {
        add_slopes(argument, value > 0 ? weight * u / value : 0, slopes);
      } else if (node.atom != Atom::kMax) {
        add_slopes(argument, weight * scalar_slope(node, u, value), slopes);
      } else if (u == value) {
        add_slopes(argument, weight, slopes);
        break;
      }
    }
  }
}

Drift drift_of(const Form& form, std::span<const Drift> columns, double slack) {
  Drift sum;
  for (const Term& term : form.terms) {
    sum.rate += term.coefficient * columns[term.column].rate;
    sum.size += std::abs(term.coefficient) * columns[term.column].size;
  }
  if (std::isfinite(sum.size) && std::abs(sum.rate) <= slack * sum.size) {
    sum.rate = 0;
  }
  return sum;
}

std::vector<Drift> column_drifts(const Model& model, std::span<const double> direction, double slack) {
  std::vector<Drift> columns;
  columns.reserve(direction.size() + model.nodes.size());
  for (const double rate : direction) {
    columns.push_back({rate, std::abs(rate)});
  }
  for (const Node& node : model.nodes) {
    const double rate = node_drift(node, columns, slack);
    columns.push_back({rate, std::abs(rate)});
  }
  return columns;
}

bool ray_is_feasible(const Model& model, std::span<const Drift> columns, double slack) {
  for (const Variable& variable : model.variables) {
    for (int i = variable.offset; i < variable.offset + variable.size; ++i) {
      const double rate = columns[i].rate;
      const double wall = rate > 0 ? model.upper[i] : model.lower[i];
      if (rate != 0 && (variable.ball || variable.simplex || std::isfinite(wall))) {
        return false;
      }
    }
  }
  for (const Constraint& constraint : model.constraints) {
    for (std::size_t row = 0; row < constraint.left.size(); ++row) {
      const Drift left = drift_of(constraint.left[row], columns, slack);
      const Drift right = drift_of(constraint.right[row], columns, slack);
      const double rate = left.rate - right.rate;
      const double excess = constraint.equality ? std::abs(rate) : rate;
      if (!std::isfinite(excess) || excess > slack * (left.size + right.size)) {
        return false;
      }
    }
  }
  return true;
}

}  // namespace saddlenet
