#include "agent/model/evaluate.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

#include "agent/base/numeric/sparse_rows.hpp"
#include "agent/solver/conic/cones/cone.hpp"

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

bool is_outside(Domain domain, double u) {
  return (domain == Domain::kNonnegative && u < 0) || (domain == Domain::kPositive && u <= 0);
}

/// Fills the slopes, with any argument at the edge of its domain or beyond taken from just inside.
void find_slopes(const Node& node, NodeArguments& arguments, double value) {
  const std::span<double> u = arguments.values();
  bool moved = false;
  for (std::size_t place = 0; node.atom->has_domain() && place < u.size(); ++place) {
    const ArgumentRule rule = node.rule(place);
    if (rule.domain != Domain::kEverywhere && !(u[place] > kEdgeOfDomain)) {
      u[place] = rule.monotonicity == Monotonicity::kIncreasingInSize ? 0 : kInsideDomain;
      moved = true;
    }
  }
  node.subgradient(u, moved ? node.value(u) : value, arguments.slopes());
}

double node_value(const Node& node, std::span<const double> columns, Domains domains) {
  NodeArguments arguments(node, columns);
  const std::span<double> u = arguments.values();
  std::vector<Term> beyond;
  for (int place = 0; domains == Domains::kExtended && node.atom->has_domain() && place < std::ssize(u);
       ++place) {
    if (const Domain domain = node.rule(place).domain; is_outside(domain, u[place])) {
      const double joint = domain == Domain::kPositive ? kInsideDomain : 0;
      beyond.push_back({place, u[place] - joint});
      u[place] = joint;
    }
  }
  const double value = node.value(u);
  if (beyond.empty()) {
    return value;
  }
  find_slopes(node, arguments, value);
  return value_of({std::move(beyond), value}, arguments.slopes());
}

void fill_nodes(std::span<const Node> nodes, std::span<const double> point, std::vector<double>& columns,
                Domains domains) {
  columns.resize(point.size() + nodes.size());
  std::ranges::copy(point, columns.begin());
  std::size_t column = point.size();
  for (const Node& node : nodes) {
    columns[column++] = node_value(node, columns, domains);
  }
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
  fill_nodes(model.nodes, point, columns, domains);
}

std::vector<std::vector<double>> named_values_at(const Model& model, std::span<const double> point) {
  std::vector<double> columns;
  fill_nodes(model.named.nodes, point, columns, Domains::kStrict);
  std::vector<std::vector<double>> all;
  for (const NamedExpressions::Item& item : model.named.items) {
    std::ranges::transform(item.entries, std::back_inserter(all.emplace_back()),
                           [&](const Form& entry) { return value_of(entry, columns); });
  }
  return all;
}

std::vector<double> cone_excesses(const ConeConstraint& cone, std::span<const double> columns) {
  std::vector<double> rows;
  rows.reserve(cone.rows.size());
  for (const Form& row : cone.rows) {
    rows.push_back(value_of(row, columns));
  }
  if (cone.kind == conic::ConeKind::kSemidefinite) {
    const conic::Eigenpairs pairs = conic::eigenpairs(rows);
    std::ranges::fill(rows, 0.0);
    for (std::size_t k = 0; k < pairs.values.size() && !(pairs.values[k] >= 0); ++k) {
      for (int i = 0; i < std::ssize(pairs.values); ++i) {
        rows[conic::triangle_place(i, i)] -= pairs.values[k] * pairs.vector(k)[i] * pairs.vector(k)[i];
      }
    }
    return rows;
  }
  std::vector<double> repaired = rows;
  const conic::ConeBlock block{cone.kind, 0, static_cast<int>(rows.size()), cone.exponent};
  conic::cone_of(block).repair_primal(block, repaired);
  std::ranges::transform(rows, repaired, rows.begin(),
                         [](double row, double inside) { return std::abs(row - inside); });
  return rows;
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
      const double left = value_of(constraint.left[row], columns);
      const double right = value_of(constraint.right[row], columns);
      const double terms =
          terms_size(constraint.left[row], columns) + terms_size(constraint.right[row], columns);
      rows.add(left, right, constraint.equality, terms);
      // Nor may a small row hide behind a large one.
      const double excess = constraint.equality ? std::abs(left - right) : left - right;
      worst = std::max(worst, excess / (1 + std::max({std::abs(left), std::abs(right), terms})));
    }
    worst = std::max(worst, rows.relative());
  }
  for (const ConeConstraint& cone : model.cones) {
    const std::vector<double> excesses = cone_excesses(cone, columns);
    for (std::size_t row = 0; row < excesses.size(); ++row) {
      const double value = value_of(cone.rows[row], columns);
      GroupViolation own;
      own.add(value + excesses[row], value, false);
      worst = std::max(worst, own.relative());
    }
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
    find_slopes(node, arguments, value);
    for (std::size_t i = 0; i < node.arguments.size(); ++i) {
      add_slopes(node.arguments[i], weight * arguments.slopes()[i], slopes);
    }
  }
}

std::vector<double> column_sizes(const Model& model, std::span<const double> columns) {
  std::vector<double> sizes(columns.begin(), columns.end());
  for (std::size_t k = 0; k < model.nodes.size(); ++k) {
    if (const Atom& atom = *model.nodes[k].atom; atom.degree == 1 && !atom.has_domain()) {
      double& size = sizes[model.lower.size() + k] = 0;
      for (const Form& argument : model.nodes[k].arguments) {
        size += std::abs(argument.constant) + terms_size(argument, sizes);
      }
    }
  }
  return sizes;
}

bool is_inside_domains(const Model& model, std::span<const double> point) {
  std::vector<double> columns;
  fill_columns(model, point, columns, Domains::kExtended);
  bool inside = true;
  for (const Node& node : model.nodes) {
    for_each_restricted(node, [&](const Form& argument, Domain domain) {
      inside = inside && !is_outside(domain, value_of(argument, columns));
    });
  }
  return inside;
}

void damp_step_in_domains(const Model& model, std::span<const double> from, std::span<double> to) {
  std::vector<double> before;
  std::vector<double> after;
  fill_columns(model, from, before, Domains::kExtended);
  fill_columns(model, to, after, Domains::kExtended);
  double share = 1;
  for (const Node& node : model.nodes) {
    for_each_restricted(node, [&](const Form& argument, Domain /*domain*/) {
      const double u = value_of(argument, before);
      const double change = value_of(argument, after) - u;
      if (node.atom != &atoms::kPower && u >= 0 && change != 0 && (u > 0 || change > 0)) {
        share = std::min(share, change < 0 ? u / 2 / -change : (u + 1) / change);
      }
    });
  }
  for (std::size_t i = 0; share < 1 && i < to.size(); ++i) {
    to[i] = from[i] + share * (to[i] - from[i]);
  }
}

// A subgradient projection (Polyak) onto the domains, far enough in for any order of summation.
void nudge_into_domains(const Model& model, std::span<double> point) {
  constexpr int kMostPasses = 4;
  constexpr double kMargin = 2e-15;
  constexpr double kFarOutside = 1e-6;
  if (std::ranges::none_of(model.nodes, [](const Node& node) { return node.atom->has_domain(); })) {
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
      for_each_restricted(node, [&](const Form& argument, Domain domain) {
        const double u = value_of(argument, columns);
        const double size = std::abs(argument.constant) + terms_size(argument, sizes);
        if (is_outside(domain, u - kMargin * size)) {
          add_slopes(argument, 1, slopes);
          lack.value += kMargin * std::max(size, kMargin) - u;
          lack.size += size;
        }
      });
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
