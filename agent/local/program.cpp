#include "agent/local/program.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <map>
#include <optional>
#include <utility>

#include "agent/local/scales.hpp"
#include "agent/model/evaluate.hpp"

namespace saddlenet {
namespace {

constexpr double kNoLimit = std::numeric_limits<double>::infinity();
constexpr double kExpKnee = 5;
// Shares of the scale of an argument of log or sqrt: where its parabola first begins, and by how much it
// stays clear of 0, so that the solver's error cannot leave the answer outside the domain.
constexpr double kRootKnee = 1e-2;
constexpr double kDomainMargin = 1e-8;
constexpr double kFarthestStart = 1e3;

struct DraftRow {
  Form linear;  ///< Over unknowns.
  std::vector<std::pair<Bend, Form>> bends;
  double lower = -kNoLimit;
  double upper = 0;
};

bool is_concave(Atom atom) { return atom == Atom::kLog || atom == Atom::kSqrt; }

std::optional<Shape> shape_of(Atom atom) {
  switch (atom) {
    case Atom::kSquare:
      return Shape::kSquare;
    case Atom::kHuber:
      return Shape::kHuber;
    case Atom::kExp:
      return Shape::kExp;
    case Atom::kLogistic:
      return Shape::kLogistic;
    case Atom::kLog:
      return Shape::kMinusLog;
    case Atom::kSqrt:
      return Shape::kMinusSqrt;
    default:
      return std::nullopt;
  }
}

void merge_terms(std::vector<Term>& terms) {
  std::ranges::stable_sort(terms, {}, &Term::column);
  std::size_t kept = 0;
  for (const Term& term : terms) {
    if (kept > 0 && terms[kept - 1].column == term.column) {
      terms[kept - 1].coefficient += term.coefficient;
    } else {
      terms[kept++] = term;
    }
  }
  terms.resize(kept);
  std::erase_if(terms, [](const Term& term) { return term.coefficient == 0; });
}

/// base + weight * addend.
Form plus_multiple(Form base, double weight, const Form& addend) {
  for (const Term& term : addend.terms) {
    base.terms.push_back({term.column, weight * term.coefficient});
  }
  base.constant += weight * addend.constant;
  merge_terms(base.terms);
  return base;
}

class Lowering {
 public:
  Lowering(const Model& model, const Commons& commons)
      : model_(model),
        commons_(commons),
        variable_count_(static_cast<int>(model.lower.size())),
        scales_(column_scales(model, commons)),
        helper_of_(model.nodes.size(), -1) {}

  Program run() {
    add_variables();
    for (const Constraint& constraint : model_.constraints) {
      for (std::size_t row = 0; row < constraint.left.size(); ++row) {
        add_constraint(plus_multiple(constraint.left[row], -1, constraint.right[row]), constraint.equality);
      }
    }
    add_contributions();
    add_cost();
    add_products();
    // Defining one helper may call for others, so this is a queue rather than a recursion.
    while (!undefined_.empty()) {
      const int node = undefined_.back();
      undefined_.pop_back();
      define_helper(node);
    }
    return assemble();
  }

 private:
  void add_variables() {
    program_.variable_count = variable_count_;
    std::vector<double> start(variable_count_);
    for (int i = 0; i < variable_count_; ++i) {
      start[i] = std::min(std::max(model_.initial[i], model_.lower[i]), model_.upper[i]);
      fixed_.push_back(model_.lower[i] == model_.upper[i]);
      intervals_.push_back({.linear = {{{i, 1}}, 0}, .lower = model_.lower[i], .upper = model_.upper[i]});
    }
    fill_columns(model_, start, start_);
    for (const Node& node : model_.nodes) {
      const bool all_fixed = std::ranges::all_of(node.arguments, [&](const Form& argument) {
        return std::ranges::all_of(argument.terms, [&](const Term& term) { return fixed_[term.column]; });
      });
      fixed_.push_back(all_fixed && std::isfinite(start_[fixed_.size()]));
    }
    program_.players.resize(variable_count_);
    program_.scales.assign(scales_.begin(), scales_.begin() + variable_count_);
    program_.start = start;
    for (const Variable& variable : model_.variables) {
      std::fill_n(program_.players.begin() + variable.offset, variable.size, variable.player);
      add_set(variable);
    }
    for (std::size_t k = 0; k < model_.nodes.size(); ++k) {
      const Node& node = model_.nodes[k];
      if (is_concave(node.atom) && !fixed_[variable_count_ + k] && !positive_on_box(node.arguments[0])) {
        const Form argument = linear_form(node.arguments[0]);
        const double margin = kDomainMargin * scale_of(argument);
        intervals_.push_back({.linear = argument, .lower = margin, .upper = kNoLimit});
      }
    }
  }

  [[nodiscard]] bool positive_on_box(const Form& form) const {
    double least = form.constant;
    for (const Term& term : form.terms) {
      if (term.column >= variable_count_) {
        return false;
      }
      least += term.coefficient * (term.coefficient > 0 ? model_.lower : model_.upper)[term.column];
    }
    return least >= 0;
  }

  void add_set(const Variable& variable) {
    Form sum;
    for (int i = variable.offset; i < variable.offset + variable.size; ++i) {
      sum.terms.push_back({i, 1});
    }
    if (variable.simplex) {
      intervals_.push_back({.linear = sum, .lower = *variable.simplex, .upper = *variable.simplex});
    }
    if (variable.ball) {
      std::vector<Form>& cone = cones_.emplace_back(1, Form{{}, *variable.ball});
      for (const Term& term : sum.terms) {
        cone.push_back({{term}, 0});
      }
    }
  }

  [[nodiscard]] const Node* node_at(int column) const {
    return column < variable_count_ ? nullptr : &model_.nodes[column - variable_count_];
  }

  /// The unknown that stands for a column.
  int unknown_for(int column) {
    if (column < variable_count_) {
      return column;
    }
    const int node = column - variable_count_;
    if (helper_of_[node] < 0) {
      helper_of_[node] = program_.size();
      program_.players.push_back(model_.nodes[node].player);
      program_.scales.push_back(scales_[column]);
      const bool usable = std::abs(start_[column]) < kFarthestStart * scales_[column];
      program_.start.push_back(usable ? start_[column] : 0);
      undefined_.push_back(node);
    }
    return helper_of_[node];
  }

  Form linear_form(const Form& form) {
    Form lowered{{}, form.constant};
    for (const Term& term : form.terms) {
      if (fixed_[term.column]) {
        lowered.constant += term.coefficient * start_[term.column];
      } else {
        lowered.terms.push_back({unknown_for(term.column), term.coefficient});
      }
    }
    merge_terms(lowered.terms);
    return lowered;
  }

  /// Smooth atoms that bend the right way stay in the row; the rest get helpers.
  DraftRow convex_row(const Form& form) {
    DraftRow row;
    Form rest{{}, form.constant};
    for (const Term& term : form.terms) {
      const Node* node = fixed_[term.column] ? nullptr : node_at(term.column);
      const std::optional<Shape> shape = node != nullptr ? shape_of(node->atom) : std::nullopt;
      if (shape && is_concave(node->atom) == (term.coefficient < 0)) {
        Form argument = linear_form(node->arguments[0]);
        const Bend bend{*shape, std::abs(term.coefficient), knee_of(*node, argument)};
        row.bends.emplace_back(bend, std::move(argument));
      } else {
        rest.terms.push_back(term);
      }
    }
    row.linear = linear_form(rest);
    return row;
  }

  [[nodiscard]] double knee_of(const Node& node, const Form& argument) const {
    if (is_concave(node.atom)) {
      return kRootKnee * scale_of(argument);
    }
    return node.atom == Atom::kExp ? kExpKnee : node.threshold;
  }

  [[nodiscard]] double scale_of(const Form& argument) const {
    double scale = std::abs(argument.constant);
    for (const Term& term : argument.terms) {
      scale = std::max(scale, std::abs(term.coefficient) * program_.scales[term.column]);
    }
    return scale > 0 ? scale : 1;
  }

  /// form <= 0, or == 0.
  void add_constraint(const Form& form, bool equality) {
    const Node* only = form.terms.size() == 1 && form.terms[0].coefficient > 0 && !equality
                           ? node_at(form.terms[0].column)
                           : nullptr;
    if (equality) {
      intervals_.push_back({.linear = linear_form(form), .lower = 0, .upper = 0});
    } else if (only == nullptr || shape_of(only->atom) || only->atom == Atom::kCopy) {
      intervals_.push_back(convex_row(form));
    } else {
      // A kinked atom under a constant needs no helper.
      bound_atom(*only, Form{{}, -form.constant / form.terms[0].coefficient});
    }
  }

  /// atom <= limit, for kAbs, kMax and kNorm2. The limit is a form over the model's columns.
  void bound_atom(const Node& node, const Form& limit) {
    if (node.atom == Atom::kNorm2) {
      std::vector<Form> cone{linear_form(limit)};
      for (const Form& argument : node.arguments) {
        cone.push_back(linear_form(argument));
      }
      cones_.push_back(std::move(cone));
    } else if (node.atom == Atom::kAbs && limit.terms.empty()) {
      intervals_.push_back(
          {.linear = linear_form(node.arguments[0]), .lower = -limit.constant, .upper = limit.constant});
    } else {
      const Form negated_limit = plus_multiple({}, -1, limit);
      for (const Form& argument : node.arguments) {
        intervals_.push_back(convex_row(plus_multiple(negated_limit, 1, argument)));
        if (node.atom == Atom::kAbs) {
          intervals_.push_back(convex_row(plus_multiple(negated_limit, -1, argument)));
        }
      }
    }
  }

  void define_helper(int index) {
    const Node& node = model_.nodes[index];
    const int column = variable_count_ + index;
    if (node.atom == Atom::kCopy) {
      add_constraint(plus_multiple({{{column, -1}}, 0}, 1, node.arguments[0]), true);
    } else if (shape_of(node.atom)) {
      const double sign = is_concave(node.atom) ? -1 : 1;
      DraftRow row = convex_row({{{column, sign}}, 0});
      row.linear.terms.push_back({helper_of_[index], -sign});
      intervals_.push_back(std::move(row));
    } else {
      bound_atom(node, {{{column, 1}}, 0});
    }
  }

  void add_contributions() {
    for (const Contribution& contribution : model_.contributions) {
      const Sense sense = commons_.couplings[contribution.coupling].sense;
      for (const Form& form : contribution.rows) {
        priced_.push_back(convex_row(plus_multiple({}, sense == Sense::kAtLeast ? -1 : 1, form)));
        priced_.back().lower = sense == Sense::kEqual ? 0 : -kNoLimit;
      }
    }
  }

  void add_cost() {
    Form cost{model_.objective.terms, 0};
    for (Term& term : cost.terms) {
      const Node* node = node_at(term.column);
      if ((node != nullptr ? node->player : program_.players[term.column]) == Player::kMax) {
        term.coefficient = -term.coefficient;
      }
    }
    priced_.push_back(convex_row(cost));
  }

  void add_products() {
    std::map<std::pair<int, int>, double> entries;
    for (const Product& product : model_.products) {
      const Form min_side = linear_form(product.min_side);
      const Form max_side = linear_form(product.max_side);
      program_.skew_constants.resize(program_.size());
      add_slopes(min_side, max_side.constant, program_.skew_constants);
      add_slopes(max_side, -min_side.constant, program_.skew_constants);
      for (const Term& low : min_side.terms) {
        for (const Term& high : max_side.terms) {
          entries[{low.column, high.column}] += low.coefficient * high.coefficient;
        }
      }
    }
    for (const auto& [columns, value] : entries) {
      program_.skew.push_back({columns.first, columns.second, value});
    }
  }

  void append(const DraftRow& row) {
    program_.rows.append(row.linear.terms);
    program_.constants.push_back(row.linear.constant);
    program_.lower.push_back(row.lower);
    program_.upper.push_back(row.upper);
    for (const auto& [bend, argument] : row.bends) {
      program_.bends.push_back(bend);
      program_.arguments.append(argument.terms);
      program_.argument_constants.push_back(argument.constant);
    }
    program_.bend_starts.push_back(static_cast<int>(program_.bends.size()));
  }

  Program assemble() {
    program_.skew_constants.resize(program_.size());
    for (const DraftRow& row : intervals_) {
      append(row);
    }
    program_.first_cone_row = program_.rows.count();
    for (const std::vector<Form>& cone : cones_) {
      program_.cones.push_back({program_.rows.count(), static_cast<int>(cone.size())});
      for (const Form& form : cone) {
        append({.linear = form});
      }
    }
    program_.first_contribution_row = program_.rows.count();
    for (const DraftRow& row : priced_) {
      append(row);
    }
    return std::move(program_);
  }

  const Model& model_;
  const Commons& commons_;
  int variable_count_;
  std::vector<double> scales_;  ///< Per column of the model.
  std::vector<double> start_;   ///< Per column of the model.
  std::vector<bool> fixed_;     ///< Per column of the model: its bounds leave it one value.
  std::vector<int> helper_of_;
  std::vector<int> undefined_;
  std::vector<DraftRow> intervals_;
  std::vector<std::vector<Form>> cones_;
  std::vector<DraftRow> priced_;
  Program program_;
};

}  // namespace

Program lower_model(const Model& model, const Commons& commons) { return Lowering(model, commons).run(); }

}  // namespace saddlenet
