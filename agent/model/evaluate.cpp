#include "agent/model/evaluate.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

#include "agent/numeric/sparse_rows.hpp"

namespace saddlenet {
namespace {

constexpr double kEndless = std::numeric_limits<double>::infinity();
// log and sqrt have no subgradient at 0; the slope at this point leads back inside.
constexpr double kInsideDomain = 1e-3;
// A projection lands about this near to 0, where the true slope would throw a step far off.
constexpr double kEdgeOfDomain = 1e-9;

/// The values of a node's arguments, and room for its slopes.
class NodeArguments {
 public:
  NodeArguments(const Node& node, std::span<const double> columns) : count_(node.arguments.size()) {
    if (count_ > 1) {
      many_.resize(2 * count_);
    }
    for (std::size_t i = 0; i < count_; ++i) {
      values()[i] = value_of(node.arguments[i], columns);
    }
  }

  std::span<double> values() { return {count_ > 1 ? many_.data() : one_.data(), count_}; }
  std::span<double> slopes() { return {values().data() + count_, count_}; }

 private:
  std::size_t count_;
  std::array<double, 2> one_{};
  std::vector<double> many_;
};

bool is_outside_domain(const Node& node, double u) {
  return (node.atom->domain == Domain::kNonnegative && u < 0) ||
         (node.atom->domain == Domain::kPositive && u <= 0);
}

double slope_inside_domain(const Node& node) {
  const std::span<const double> u(&kInsideDomain, 1);
  double slope = 0;
  node.atom->subgradient(u, node.parameter, node.atom->value(u, node.parameter), {&slope, 1});
  return slope;
}

double node_value(const Node& node, std::span<const double> columns, Domains domains) {
  NodeArguments arguments(node, columns);
  const double u = arguments.values().front();
  if (domains == Domains::kExtended && is_outside_domain(node, u)) {
    const double joint = node.atom->domain == Domain::kPositive ? kInsideDomain : 0;
    return node.atom->value({&joint, 1}, node.parameter) + (u - joint) * slope_inside_domain(node);
  }
  return node.atom->value(arguments.values(), node.parameter);
}

/// The largest excess of a group of rows, relative to 1 + the largest side among them.
class GroupViolation {
 public:
  /// Whoever adds up the row's `terms` in another order may find it broken by their rounding.
  void add(double left, double right, bool equality, double terms = 0) {
    const double excess =
        (equality ? std::abs(left - right) : left - right) + std::numeric_limits<double>::epsilon() * terms;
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

double cost_terms_at(const Model& model, std::span<const double> columns) {
  double size = terms_size(model.objective, columns);
  for (const Product& product : model.products) {
    size += std::abs(value_of(product.min_side, columns) * value_of(product.max_side, columns));
  }
  return size;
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
               constraint.equality,
               terms_size(constraint.left[row], columns) + terms_size(constraint.right[row], columns));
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
    NodeArguments arguments(node, columns);
    if (node.atom->domain != Domain::kEverywhere && !(arguments.values().front() > kEdgeOfDomain)) {
      arguments.slopes().front() = slope_inside_domain(node);
    } else {
      node.atom->subgradient(arguments.values(), node.parameter, value, arguments.slopes());
    }
    for (std::size_t i = 0; i < node.arguments.size(); ++i) {
      add_slopes(node.arguments[i], weight * arguments.slopes()[i], slopes);
    }
  }
}

std::vector<double> column_sizes(const Model& model, std::span<const double> columns) {
  std::vector<double> sizes(columns.begin(), columns.end());
  for (std::size_t k = 0; k < model.nodes.size(); ++k) {
    if (model.nodes[k].atom->degree == 1) {
      double& size = sizes[model.lower.size() + k] = 0;
      for (const Form& argument : model.nodes[k].arguments) {
        size += std::abs(argument.constant) + terms_size(argument, sizes);
      }
    }
  }
  return sizes;
}

// A subgradient projection (Polyak) onto the domains, far enough in for any order of summation.
bool is_inside_domains(const Model& model, std::span<const double> point) {
  std::vector<double> columns;
  fill_columns(model, point, columns, Domains::kExtended);
  return std::ranges::none_of(model.nodes, [&](const Node& node) {
    return is_outside_domain(node, value_of(node.arguments.front(), columns));
  });
}

void damp_step_in_domains(const Model& model, std::span<const double> from, std::span<double> to) {
  std::vector<double> before;
  std::vector<double> after;
  fill_columns(model, from, before, Domains::kExtended);
  fill_columns(model, to, after, Domains::kExtended);
  double share = 1;
  for (const Node& node : model.nodes) {
    const double u = value_of(node.arguments.front(), before);
    const double change = value_of(node.arguments.front(), after) - u;
    if (node.atom->domain != Domain::kEverywhere && u >= 0 && change != 0 && (u > 0 || change > 0)) {
      share = std::min(share, change < 0 ? u / 2 / -change : (u + 1) / change);
    }
  }
  for (std::size_t i = 0; share < 1 && i < to.size(); ++i) {
    to[i] = from[i] + share * (to[i] - from[i]);
  }
}

void nudge_into_domains(const Model& model, std::span<double> point) {
  constexpr int kMostPasses = 4;
  constexpr double kMargin = 2e-15;
  constexpr double kFarOutside = 1e-6;
  if (std::ranges::all_of(model.nodes,
                          [](const Node& node) { return node.atom->domain == Domain::kEverywhere; })) {
    return;
  }
  std::vector<double> columns;
  std::vector<double> slopes;
  for (int pass = 0; pass < kMostPasses; ++pass) {
    fill_columns(model, point, columns, Domains::kExtended);
    const std::vector<double> sizes = column_sizes(model, columns);
    slopes.assign(columns.size(), 0);
    SizedSum lack;
    for (const Node& node : model.nodes) {
      const Form& argument = node.arguments.front();
      const double u = value_of(argument, columns);
      const double size = std::abs(argument.constant) + terms_size(argument, sizes);
      if (is_outside_domain(node, u - kMargin * size)) {
        add_slopes(argument, 1, slopes);
        lack.value += kMargin * std::max(size, kMargin) - u;
        lack.size += size;
      }
    }
    pull_back(model, columns, slopes);
    for (std::size_t i = 0; i < point.size(); ++i) {
      slopes[i] = point[i] == (slopes[i] > 0 ? model.upper : model.lower)[i] ? 0 : slopes[i];
    }
    const double squares = dot(std::span(slopes).first(point.size()), slopes);
    if (squares == 0 || !(lack.value < kFarOutside * (1 + lack.size))) {
      return;
    }
    const double step = 2 * lack.value / squares;
    for (std::size_t i = 0; i < point.size(); ++i) {
      point[i] = std::min(std::max(point[i] + step * slopes[i], model.lower[i]), model.upper[i]);
    }
  }
}

}  // namespace saddlenet
