#include "agent/solver/subproblem/fragility.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <map>
#include <utility>
#include <vector>

#include "agent/model/evaluate.hpp"
#include "agent/solver/conic/grazing.hpp"

namespace saddlenet {
namespace {

/// An entry above this share of its size is no violation within the usual tolerance.
constexpr double kDoubtful = 1e-5;
/// A loss is material above this share. It is more than the root of the last, which any square loses.
constexpr double kMaterial = 1e-2;
/// The same in a cost or a constraint, against 1 + its terms.
constexpr double kMaterialChange = 1e-3;

bool has_edge(const Node& node) { return node.atom->has_domain() && node.atom != &atoms::kPower; }

/// The point as it would be if every entry up to a share `level` of its size were 0.
class Collapse {
 public:
  Collapse(const Model& model, const TypicalSizes& sizes, std::span<const double> columns, double level)
      : model_(model),
        sizes_(sizes),
        columns_(columns),
        level_(level),
        after_(columns.begin(), columns.end()) {
    // Each pass follows a chain of cones one step further.
    constexpr int kMostPasses = 8;
    for (int pass = 0; pass < kMostPasses && !material_ && std::exchange(spreading_, false); ++pass) {
      std::ranges::for_each(model.cones, [&](const ConeConstraint& cone) { collapse(cone); });
    }
    for (std::size_t k = 0; k < model.nodes.size(); ++k) {
      collapse(model.nodes[k], model.lower.size() + k);
    }
    material_ = material_ || (nodes_moved_ && spoils_model());
  }

  [[nodiscard]] bool is_material() const { return material_; }
  /// The shares of the entries that it has set to 0.
  std::vector<double> take_shares() { return std::move(shares_); }

 private:
  [[nodiscard]] double share_of(const Form& form, std::span<const double> at) const {
    return value_of(form, at) / (sizes_.of_form(form) + terms_size(form, columns_));
  }

  bool vanishes(const Form& entry) {
    if (entry.terms.empty() || !(share_of(entry, after_) <= level_)) {
      return false;
    }
    shares_.push_back(std::max(share_of(entry, after_), 0.0));
    return true;
  }

  /// For an entry that must follow another to 0.
  void lose(const Form& entry) {
    material_ = material_ || std::abs(share_of(entry, columns_)) > kMaterial;
    if (entry.terms.size() == 1 && entry.constant == 0) {
      spreading_ = std::exchange(after_[entry.terms[0].column], 0) != 0 || spreading_;
    }
  }

  void collapse(const ConeConstraint& cone) {
    const std::vector<Form>& rows = cone.rows;
    if (cone.kind == conic::ConeKind::kPower && (vanishes(rows[0]) || vanishes(rows[1]))) {
      lose(rows[2]);
    } else if (cone.kind == conic::ConeKind::kExponential && value_of(rows[0], columns_) > 0 &&
               vanishes(rows[1])) {
      lose(rows[0]);
    } else if (cone.kind == conic::ConeKind::kSecondOrder) {
      collapse_rotated(rows[0], std::span(rows).subspan(1));
    }
    const int side = cone.kind == conic::ConeKind::kSemidefinite ? conic::side_of(rows.size()) : 0;
    for (int i = 0; i < side; ++i) {
      const bool lost = vanishes(rows[conic::triangle_place(i, i)]);
      for (int j = 0; lost && j < side; ++j) {
        if (j != i) {
          lose(rows[conic::triangle_place(i, j)]);
        }
      }
    }
  }

  /// In |(y - t, 2x)| <= y + t, the entry that may vanish is the head less the largest of the tail.
  void collapse_rotated(const Form& head, std::span<const Form> tail) {
    const auto largest = std::ranges::max_element(
        tail, {}, [&](const Form& row) { return std::abs(value_of(row, columns_)); });
    if (largest == tail.end() || head.terms.empty()) {
      return;
    }
    const Form rest = head - std::copysign(1.0, value_of(*largest, columns_)) * *largest;
    if (rest.terms.size() < head.terms.size() && vanishes(rest)) {
      std::for_each(tail.begin(), largest, [&](const Form& row) { lose(row); });
      std::for_each(largest + 1, tail.end(), [&](const Form& row) { lose(row); });
    }
  }

  void collapse(const Node& node, std::size_t column) {
    // A ratio has no value where its divisor vanishes, and what is divided must follow.
    if (node.atom->last_argument && vanishes(node.arguments.back())) {
      std::for_each(node.arguments.begin(), node.arguments.end() - 1, [&](const Form& row) { lose(row); });
    }
    if (node.atom->last_argument || !(nodes_moved_ || has_edge(node))) {
      return;
    }
    values_.clear();
    for (const Form& argument : node.arguments) {
      values_.push_back(has_edge(node) && vanishes(argument) ? 0 : value_of(argument, after_));
    }
    after_[column] = node.value(values_);
    nodes_moved_ = nodes_moved_ || after_[column] != columns_[column];
  }

  [[nodiscard]] double change_of(const Form& form) const {
    return std::abs(value_of(form, after_) - value_of(form, columns_)) / (1 + terms_size(form, columns_));
  }

  [[nodiscard]] bool spoils_model() const {
    // A cost that has no limit at the edge, such as -log x, prices its own argument.
    const double cost = change_of(model_.objective);
    return (std::isfinite(cost) && cost > kMaterialChange) ||
           !(violation_at(model_, after_) <= violation_at(model_, columns_) + kMaterialChange) ||
           std::ranges::any_of(model_.contributions, [&](const Contribution& contribution) {
             return std::ranges::any_of(
                 contribution.rows, [&](const Form& row) { return !(change_of(row) <= kMaterialChange); });
           });
  }

  const Model& model_;
  const TypicalSizes& sizes_;
  std::span<const double> columns_;
  double level_;
  std::vector<double> after_;
  std::vector<double> shares_;
  std::vector<double> values_;
  bool material_ = false;
  bool spreading_ = true;
  bool nodes_moved_ = false;
};

/// The least level at which the collapse is material.
double least_vital_entry(const Model& model, const TypicalSizes& sizes, std::span<const double> columns) {
  Collapse widest(model, sizes, columns, kDoubtful);
  if (!widest.is_material()) {
    return HUGE_VAL;
  }
  std::vector<double> levels = widest.take_shares();
  std::ranges::sort(levels);
  const auto least = std::ranges::partition_point(
      levels, [&](double level) { return !Collapse(model, sizes, columns, level).is_material(); });
  return least == levels.end() ? kDoubtful : *least;
}

/// For a norm or a matrix whose rows mix a variable with terms far larger. At the cone's boundary that
/// variable rests on an entry of about its square over the largest, which no single row shows. Returns the
/// least such entry, less the cone's own `excess` and rounding, as a share of the variable's size. `in_cones`
/// has each column's largest coefficient in any cone.
double least_hidden_entry(std::span<const Form> rows, bool by_row, double excess, const TypicalSizes& sizes,
                          std::span<const double> in_cones, std::span<const double> columns) {
  constexpr double kLopsided = 1e-4;
  constexpr double kSafety = 10;
  double largest = 0;
  for (const Form& row : rows) {
    largest = std::max(largest, std::abs(value_of(row, columns)));
  }
  std::map<int, Term> strongest;  // By column: its row, and its coefficient's size.
  double largest_coefficient = 0;
  for (int row = 0; row < std::ssize(rows); ++row) {
    for (const auto& [column, coefficient] : rows[row].terms) {
      largest_coefficient = std::max(largest_coefficient, std::abs(coefficient));
      Term& found = strongest[column];
      found = std::abs(coefficient) > found.coefficient ? Term{row, std::abs(coefficient)} : found;
    }
  }
  double least = HUGE_VAL;
  for (const auto& [column, place] : strongest) {
    // Rounded data leaves such traces of a variable that belongs to another cone.
    if (place.coefficient < kLopsided * std::min(largest_coefficient, in_cones[column])) {
      continue;
    }
    const double beside = by_row ? std::abs(value_of(rows[place.column], columns)) : largest;
    const double size = sizes.of_column(column);
    const double term = place.coefficient * std::max(std::abs(columns[column]), size);
    if (std::abs(columns[column]) > kMaterial * size && term < kLopsided * beside) {
      const double unsure = kSafety * (excess + std::numeric_limits<double>::epsilon() * beside);
      least = std::min(least, std::max(term * term / beside - unsure, 0.0) / (place.coefficient * size));
    }
  }
  return least;
}

double least_hidden_entry(const Model& model, const TypicalSizes& sizes, std::span<const double> columns) {
  std::vector<double> in_cones(columns.size());
  for (const ConeConstraint& cone : model.cones) {
    for (const Form& row : cone.rows) {
      for (const auto& [column, coefficient] : row.terms) {
        in_cones[column] = std::max(in_cones[column], std::abs(coefficient));
      }
    }
  }
  double least = HUGE_VAL;
  const auto weigh = [&](std::span<const Form> rows, bool matrix, const auto& excess) {
    if (std::isfinite(least_hidden_entry(rows, matrix, 0, sizes, in_cones, columns))) {
      least = std::min(least, least_hidden_entry(rows, matrix, excess(), sizes, in_cones, columns));
    }
  };
  for (const ConeConstraint& cone : model.cones) {
    if (conic::mixes_rows(cone.kind)) {
      weigh(cone.rows, cone.kind == conic::ConeKind::kSemidefinite,
            [&] { return std::ranges::max(cone_excesses(cone, columns)); });
    }
  }
  // Elsewhere a norm's value is exact, and buys nothing.
  for (const Constraint& constraint : model.constraints) {
    for (std::size_t row = 0; row < constraint.left.size(); ++row) {
      const double excess =
          value_of(constraint.left[row], columns) - value_of(constraint.right[row], columns);
      for (const Form* side : {&constraint.left[row], &constraint.right[row]}) {
        for (const Term& term : side->terms) {
          const int node = term.column - model.variable_count();
          if (node >= 0 && model.nodes[node].atom == &atoms::kNorm2) {
            weigh(model.nodes[node].arguments, false, [&] { return excess / std::abs(term.coefficient); });
          }
        }
      }
    }
  }
  return least;
}

}  // namespace

bool may_be_fragile(const Model& model) {
  return !model.cones.empty() || std::ranges::any_of(model.nodes, [](const Node& node) {
    return has_edge(node) || node.atom == &atoms::kNorm2;
  });
}

double fragility_at(const Model& model, const TypicalSizes& sizes, std::span<const double> columns) {
  constexpr double kLeast = 1e-100;
  const double least =
      std::min(least_vital_entry(model, sizes, columns), least_hidden_entry(model, sizes, columns));
  return least <= kDoubtful ? 1 / std::max(least, kLeast) : 0;
}

}  // namespace saddlenet
