#include "agent/network/search/narrowing.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace saddlenet::search {
namespace {

constexpr double kFeasibility = 1e-7;

/// Over the variables alone, if its nodes are copies that `expansions` has.
std::optional<Form> expanded(const Form& form, int variables,
                             const std::vector<std::optional<Form>>& expansions) {
  constexpr std::size_t kMostTerms = 256;
  Form flat = constant_form(form.constant);
  bool has_nodes = false;
  for (const Term& term : form.terms) {
    if (term.column < variables) {
      flat.terms.push_back(term);
      continue;
    }
    const std::optional<Form>& copied = expansions[term.column - variables];
    if (!copied) {
      return std::nullopt;
    }
    has_nodes = true;
    flat.constant += term.coefficient * copied->constant;
    for (const Term& inner : copied->terms) {
      flat.terms.push_back({inner.column, term.coefficient * inner.coefficient});
    }
  }
  merge_terms(flat.terms);
  return has_nodes && flat.terms.size() > kMostTerms ? std::nullopt : std::optional(std::move(flat));
}

/// Writes forms over the columns that remain.
class Substitution {
 public:
  void keep() { places_.push_back({count_++, 0}); }
  void fix(double value) { places_.push_back({-1, value}); }

  Form operator()(const Form& form) const {
    Form rest = constant_form(form.constant);
    for (const Term& term : form.terms) {
      if (const Term& place = places_[term.column]; place.column >= 0) {
        rest.terms.push_back({place.column, term.coefficient});
      } else {
        rest.constant += term.coefficient * place.coefficient;
      }
    }
    return rest;
  }

  [[nodiscard]] std::vector<Form> all(std::span<const Form> forms) const {
    std::vector<Form> rest(forms.size());
    std::ranges::transform(forms, rest.begin(), std::cref(*this));
    return rest;
  }

 private:
  std::vector<Term> places_;  ///< A new column, or -1 and a value.
  int count_ = 0;
};

/// Of a node whose arguments are numbers. Nothing outside its domain.
std::optional<double> constant_value(const Node& node) {
  constexpr double kEdge = 1e-9;
  constexpr double kHuge = 1e100;
  std::vector<double> arguments;
  for (const Form& argument : node.arguments) {
    const bool restricted = node.rule(arguments.size()).domain != Domain::kEverywhere;
    if (restricted && argument.constant < -kEdge) {
      return std::nullopt;
    }
    arguments.push_back(restricted ? std::max(argument.constant, 0.0) : argument.constant);
  }
  const double value = node.value(arguments);
  if (!std::isfinite(value) && node.atom->has_domain()) {
    return std::nullopt;
  }
  return std::clamp(value, -kHuge, kHuge);
}

bool copy_nodes(const Model& model, Substitution& substitute, Model& narrow) {
  for (const Node& full : model.nodes) {
    Node node = full;
    node.arguments = substitute.all(full.arguments);
    if (std::ranges::any_of(node.arguments, [](const Form& argument) { return !argument.terms.empty(); })) {
      substitute.keep();
      narrow.nodes.push_back(std::move(node));
    } else if (const std::optional<double> value = constant_value(node)) {
      substitute.fix(*value);
    } else {
      return false;
    }
  }
  return true;
}

void copy_variables(const Model& model, const std::vector<bool>& is_whole, Substitution& substitute,
                    Narrowed& narrowed) {
  const Box& box = narrowed.implied;
  Model& narrow = narrowed.model;
  for (const Variable& full : model.variables) {
    const bool indivisible = full.shared_index >= 0 || full.ball || full.simplex;
    Variable variable = indivisible ? full : Variable{.name = full.name, .scalar = false};
    variable.offset = narrow.variable_count();
    for (int column = full.offset; column < full.offset + full.size; ++column) {
      if (box.fixes(column) && !indivisible) {
        substitute.fix(box.lower[column]);
        continue;
      }
      substitute.keep();
      if (is_whole[column]) {
        narrowed.whole.push_back(narrow.variable_count());
      }
      // An implied bound on a continuous variable only repeats the rows that imply it. But where there is no
      // other, it tells the interior-point method how large the variable is.
      const bool tight = is_whole[column] || box.fixes(column);
      narrowed.kept.push_back(column);
      narrow.lower.push_back((tight || std::isinf(model.lower[column]) ? box.lower : model.lower)[column]);
      narrow.upper.push_back((tight || std::isinf(model.upper[column]) ? box.upper : model.upper)[column]);
      narrow.initial.push_back(model.initial[column]);
    }
    variable.size = narrow.variable_count() - variable.offset;
    if (variable.size > 0) {
      narrow.variables.push_back(std::move(variable));
    }
  }
}

void make_bound(const Form& row, bool equality, Model& model) {
  const auto [column, coefficient] = row.terms.front();
  double& lower = model.lower[column];
  double& upper = model.upper[column];
  const double limit = std::min(std::max(-row.constant / coefficient, lower), upper);
  upper = equality || coefficient > 0 ? limit : upper;
  lower = equality || coefficient < 0 ? limit : lower;
}

bool always_holds(const Form& row, const Model& model) {
  double most = row.constant;
  for (const Term& term : row.terms) {
    most += term.coefficient * (term.coefficient > 0 ? model.upper : model.lower)[term.column];
  }
  return most <= 0;
}

}  // namespace

std::vector<double> Narrowed::full_point(std::span<const double> point) const {
  std::vector<double> full = implied.lower;
  for (std::size_t column = 0; column < kept.size(); ++column) {
    full[kept[column]] = point[column];
  }
  return full;
}

std::vector<double> Narrowed::own_point(std::span<const double> full) const {
  std::vector<double> point(kept.size());
  std::ranges::transform(kept, point.begin(), [&](int column) { return full[column]; });
  return point;
}

Narrower::Narrower(const Model& model, std::span<const int> whole)
    : model_(model), is_whole_(model.lower.size()) {
  for (const int column : whole) {
    is_whole_[column] = true;
  }
  std::vector<std::optional<Form>> expansions;
  expansions.reserve(model.nodes.size());
  for (const Node& node : model.nodes) {
    expansions.push_back(node.atom == &atoms::kCopy
                             ? expanded(node.arguments.front(), model.variable_count(), expansions)
                             : std::nullopt);
  }
  for (const Constraint& constraint : model.constraints) {
    for (std::size_t entry = 0; entry < constraint.left.size(); ++entry) {
      std::optional<Form> flat =
          expanded(constraint.left[entry] - constraint.right[entry], model.variable_count(), expansions);
      rows_.push_back({flat.value_or(Form{}), constraint.equality, flat.has_value()});
    }
  }
}

// Of sign * form <= 0.
bool Narrower::propagate(const Form& form, double sign, Box& box, bool& changed) const {
  constexpr double kRounding = 1e-15;
  constexpr double kWorthwhile = 1e-3;
  double fixed = sign * form.constant;
  double varying = 0;
  double size = std::abs(form.constant);
  double continuous_size = 0;
  int open = 0;
  int free = 0;
  for (const Term& term : form.terms) {
    const double slope = sign * term.coefficient;
    const double least = slope * (slope > 0 ? box.lower : box.upper)[term.column];
    free += box.fixes(term.column) ? 0 : 1;
    if (!std::isfinite(least)) {
      ++open;
      continue;
    }
    (box.fixes(term.column) ? fixed : varying) += least;
    size += std::abs(least);
    continuous_size += is_whole_[term.column] ? 0 : std::abs(least);
  }
  const double slack = -(fixed + varying);
  const double rounding = kRounding * size;
  const double tolerance = kFeasibility * std::min(size, 1 + continuous_size) + 10 * rounding;
  if (open == 0 && slack < -tolerance) {
    return false;
  }
  for (const Term& term : form.terms) {
    // Mirrored, if need be, so that the row holds the variable down.
    const double side = sign * term.coefficient > 0 ? 1 : -1;
    const double slope = std::abs(term.coefficient);
    const double near = side * (side > 0 ? box.lower : box.upper)[term.column];
    double& far = (side > 0 ? box.upper : box.lower)[term.column];
    if (box.fixes(term.column) || open > (std::isfinite(near) ? 0 : 1)) {
      continue;
    }
    const double from = std::isfinite(near) ? near : 0;
    double limit = free == 1                        ? -fixed / slope
                   : open == 0 && slack <= rounding ? near
                                                    : from + (slack + 10 * rounding) / slope;
    limit = is_whole_[term.column] ? std::floor(from + (slack + tolerance) / slope) : limit;
    limit = std::max(limit, near);
    const double before = side * far;
    if (limit < before && (limit == near || free == 1 || before - limit > kWorthwhile * std::abs(limit))) {
      far = side * limit + 0.0;
      changed = true;
    }
  }
  return true;
}

std::optional<Narrowed> Narrower::narrow(Box box) const {
  constexpr int kMostPasses = 12;
  if (!std::ranges::equal(box.lower, box.upper, std::less_equal{})) {
    return std::nullopt;
  }
  // The last pass only tests, so that every row that is dropped below is known to hold.
  Box tested;
  bool changed = true;
  for (int pass = 0; changed && pass <= kMostPasses; ++pass) {
    changed = false;
    Box& target = pass < kMostPasses ? box : (tested = box);
    for (const Row& row : rows_) {
      if (row.is_linear && !(propagate(row.form, 1, target, changed) &&
                             (!row.equality || propagate(row.form, -1, target, changed)))) {
        return std::nullopt;
      }
    }
  }
  Narrowed narrowed{.implied = std::move(box)};
  Model& narrow = narrowed.model;
  Substitution substitute;
  copy_variables(model_, is_whole_, substitute, narrowed);
  if (!copy_nodes(model_, substitute, narrow)) {
    return std::nullopt;
  }
  std::vector<Form> flat(rows_.size());
  for (std::size_t place = 0; place < rows_.size(); ++place) {
    flat[place] = substitute(rows_[place].form);
    if (flat[place].terms.size() == 1 && !is_whole_[narrowed.kept[flat[place].terms.front().column]]) {
      make_bound(std::exchange(flat[place], {}), rows_[place].equality, narrow);
    }
  }
  std::size_t place = 0;
  for (const Constraint& full : model_.constraints) {
    Constraint rest{.equality = full.equality, .scalar = false};
    for (std::size_t entry = 0; entry < full.left.size(); ++entry, ++place) {
      const bool is_linear = rows_[place].is_linear;
      if (is_linear && (flat[place].terms.empty() || (!full.equality && always_holds(flat[place], narrow)))) {
        continue;
      }
      Form left = substitute(full.left[entry]);
      Form right = substitute(full.right[entry]);
      if (left.terms.empty() && right.terms.empty()) {
        const double excess = left.constant - right.constant;
        if ((full.equality ? std::abs(excess) : excess) > kFeasibility * (1 + std::abs(right.constant))) {
          return std::nullopt;
        }
        continue;
      }
      const bool is_shorter = is_linear && flat[place].terms.size() <= left.terms.size() + right.terms.size();
      rest.left.push_back(is_shorter ? Form{std::move(flat[place].terms), 0} : std::move(left));
      rest.right.push_back(is_shorter ? constant_form(-flat[place].constant) : std::move(right));
    }
    if (!rest.left.empty()) {
      narrow.constraints.push_back(std::move(rest));
    }
  }
  for (const ConeConstraint& cone : model_.cones) {
    narrow.cones.push_back({-1, cone.kind, cone.exponent, substitute.all(cone.rows)});
  }
  for (const Contribution& contribution : model_.contributions) {
    narrow.contributions.push_back({contribution.coupling, substitute.all(contribution.rows)});
  }
  narrow.objective = substitute(model_.objective);
  return narrowed;
}

std::vector<Interval> intervals_within(const Model& model, const Box& box) {
  std::vector<Interval> columns;
  columns.reserve(box.lower.size() + model.nodes.size());
  for (std::size_t column = 0; column < box.lower.size(); ++column) {
    columns.push_back({box.lower[column], box.upper[column]});
  }
  for (const Node& node : model.nodes) {
    columns.push_back(interval_of(node, columns));
  }
  return columns;
}

}  // namespace saddlenet::search
