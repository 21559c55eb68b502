#include "agent/solver/local/lowering.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "agent/model/evaluate.hpp"
#include "agent/solver/local/problem_writer.hpp"

namespace saddlenet {
namespace {

class Lowering {
 public:
  explicit Lowering(const Model& model, bool tagging = false)
      : model_(model),
        tagging_(tagging),
        variable_count_(model.variable_count()),
        players_(column_players(model)),
        writer_(std::span(players_).first(variable_count_)),
        helpers_(model.nodes.size(), -1),
        in_domain_(model.nodes.size()) {
    find_fixed_columns();
  }

  void add_border(std::span<const JointRow> rows, int extra_columns) {
    for (int count = 0; count < extra_columns; ++count) {
      writer_.add_unknown(Player::kMin);
    }
    for (const JointRow& row : rows) {
      writer_.joint_row(lowered(row.form), row.slack);
    }
  }

  void tag_constraints() { tags_constraints_ = true; }

  LoweredModel run(std::span<const ModelLink> links, bool with_cost) {
    for (const Variable& variable : model_.variables) {
      add_set(variable);
    }
    for (int place = 0; place < std::ssize(model_.constraints); ++place) {
      for (int row = 0; row < std::ssize(model_.constraints[place].left); ++row) {
        add_constraint(place, row);
      }
    }
    for (int place = 0; place < std::ssize(model_.cones); ++place) {
      add_cone(place);
    }
    for (const ModelLink& link : links) {
      writer_.link(lowered(link.form), link.equality, link.player);
    }
    if (with_cost) {
      add_cost();
    }
    // A node's arguments come before it, so this pass meets every helper that it creates.
    for (int node = static_cast<int>(model_.nodes.size()) - 1; node >= 0; --node) {
      if (helpers_[node] >= 0) {
        bound_node(node, column_form(helpers_[node]));
      }
      // A domain restricts the model even where the atom's value is not needed.
      if (!in_domain_[node] && !fixed_[variable_count_ + node]) {
        for_each_restricted(model_.nodes[node], [&](const Form& argument, Domain /*domain*/) {
          writer_.nonnegative(lowered(argument));
        });
      }
    }
    const bool has_faces = writer_.next_row(conic::ConeKind::kSecondOrder) > 0;
    if (!tagging_) {
      writer_.reduce_faces();
    }
    LoweredModel lowered = writer_.finish();
    if (!tagging_ && (bounded_atom_ || has_faces)) {
      lowered.tagged.clear();
    }
    return lowered;
  }

 private:
  /// A column that its bounds leave one value is a constant. At the edge of a domain, as in sqrt(0), it would
  /// otherwise need an infinite multiplier.
  void find_fixed_columns() {
    for (int i = 0; i < variable_count_; ++i) {
      fixed_.push_back(!tagging_ && model_.lower[i] == model_.upper[i]);
    }
    if (std::ranges::count(fixed_, true) == 0) {
      fixed_.resize(fixed_.size() + model_.nodes.size());
      return;
    }
    fill_columns(model_, model_.lower, values_);
    for (const Node& node : model_.nodes) {
      const bool all_fixed = std::ranges::all_of(node.arguments, [&](const Form& argument) {
        return std::ranges::all_of(argument.terms, [&](const Term& term) { return fixed_[term.column]; });
      });
      fixed_.push_back(all_fixed && std::isfinite(values_[fixed_.size()]));
    }
  }

  void tag(TaggedRows::Of of, int place, int entry, conic::ConeKind kind) {
    if (tagging_ || (tags_constraints_ && of == TaggedRows::Of::kConstraint)) {
      writer_.tag({of, place, entry, kind, writer_.next_row(kind)});
    }
  }

  void add_bounds(int column) {
    const double lower = model_.lower[column];
    const double upper = model_.upper[column];
    if (lower == upper) {
      tag(TaggedRows::Of::kUpper, column, 0, conic::ConeKind::kZero);
      writer_.zero({{{column, -1}}, upper});
      return;
    }
    if (std::isfinite(lower)) {
      tag(TaggedRows::Of::kLower, column, 0, conic::ConeKind::kNonnegative);
      writer_.nonnegative({{{column, 1}}, -lower});
    }
    if (std::isfinite(upper)) {
      tag(TaggedRows::Of::kUpper, column, 0, conic::ConeKind::kNonnegative);
      writer_.nonnegative({{{column, -1}}, upper});
    }
  }

  void add_set(const Variable& variable) {
    std::vector<Form> entries;
    Form sum;
    for (int i = variable.offset; i < variable.offset + variable.size; ++i) {
      add_bounds(i);
      if (variable.ball) {
        entries.push_back(column_form(i));
      } else if (variable.simplex) {
        sum.terms.push_back({i, 1});
      }
    }
    if (variable.ball) {
      writer_.second_order(constant_form(*variable.ball), entries);
    } else if (variable.simplex) {
      writer_.zero(sum - constant_form(*variable.simplex));
    }
  }

  /// The node of a column whose value may vary, or -1.
  [[nodiscard]] int node_of(int column) const {
    return column < variable_count_ || fixed_[column] ? -1 : column - variable_count_;
  }

  /// The same form over the unknowns, with a helper in place of each node.
  Form lowered(const Form& form) {
    Form result = constant_form(form.constant);
    result.terms.reserve(form.terms.size());
    for (const Term& term : form.terms) {
      if (fixed_[term.column]) {
        result.constant += term.coefficient * values_[term.column];
      } else if (const int node = node_of(term.column); node < 0) {
        result.terms.push_back(term);
      } else {
        helpers_[node] = helpers_[node] < 0 ? writer_.add_unknown(players_[term.column]) : helpers_[node];
        result.terms.push_back({helpers_[node], term.coefficient});
      }
    }
    merge_terms(result.terms);
    return result;
  }

  std::vector<Form> lowered_arguments(int node) {
    std::vector<Form> arguments;
    for (const Form& argument : model_.nodes[node].arguments) {
      arguments.push_back(lowered(argument));
    }
    writer_.act_for(model_.nodes[node].player);
    return arguments;
  }

  void bound_node(int node, const Form& bound) {
    if (const Node& own = model_.nodes[node]; own.loss) {
      own.loss->lower(writer_, lowered_arguments(node), bound);
    } else {
      own.atom->lower(writer_, lowered_arguments(node), own.parameter, bound);
    }
    in_domain_[node] = true;
  }

  void add_cone(int place) {
    const ConeConstraint& cone = model_.cones[place];
    ConeConstraint own{.kind = cone.kind, .exponent = cone.exponent};
    for (const Form& row : cone.rows) {
      own.rows.push_back(lowered(row));
    }
    const std::vector<Form>& rows = own.rows;
    if (std::ranges::all_of(rows, [](const Form& row) { return row.terms.empty(); }) &&
        is_noise(constant_form(norm(cone_excesses(own, {}))))) {
      return;
    }
    tag(TaggedRows::Of::kCone, place, 0, cone.kind);
    if (cone.kind == conic::ConeKind::kSecondOrder) {
      writer_.second_order(rows.front(), std::span(rows).subspan(1));
    } else if (cone.kind == conic::ConeKind::kExponential) {
      writer_.exponential(rows[0], rows[1], rows[2]);
    } else if (cone.kind == conic::ConeKind::kPower) {
      writer_.power(rows[0], rows[1], rows[2], cone.exponent);
    } else {
      writer_.semidefinite(rows);
    }
  }

  void add_constraint(int place, int entry) {
    const Form& left = model_.constraints[place].left[entry];
    const Form& right = model_.constraints[place].right[entry];
    const bool equality = model_.constraints[place].equality;
    const Form room = right - left;
    if (is_noise(room)) {
      return;
    }
    // One atom against a constant needs no helper.
    const int only = room.terms.size() == 1 ? node_of(room.terms[0].column) : -1;
    if (only >= 0 && !tagging_ && model_.nodes[only].atom->curvature != Curvature::kAffine) {
      bounded_atom_ = true;
      bound_node(only, constant_form(-room.constant / room.terms[0].coefficient));
      return;
    }
    const Form row = lowered(room);
    constexpr double kRounding = 1e-12;
    const double violation = equality ? std::abs(row.constant) : -row.constant;
    if (row.terms.empty() &&
        violation <= kRounding * (1 + std::abs(left.constant) + std::abs(right.constant))) {
      return;
    }
    tag(TaggedRows::Of::kConstraint, place, entry,
        equality ? conic::ConeKind::kZero : conic::ConeKind::kNonnegative);
    if (equality) {
      writer_.zero(row);
    } else {
      writer_.nonnegative(row);
    }
  }

  void add_cost() {
    Form linear = constant_form(model_.objective.constant);
    for (Term term : model_.objective.terms) {
      term.coefficient *= players_[term.column] == Player::kMax ? -1 : 1;
      const int node = node_of(term.column);
      if (node >= 0 && model_.nodes[node].loss) {
        model_.nodes[node].loss->lower_cost(writer_, lowered_arguments(node), term.coefficient);
      } else if (node >= 0 && model_.nodes[node].atom->lower_cost != nullptr) {
        model_.nodes[node].atom->lower_cost(writer_, lowered_arguments(node), model_.nodes[node].parameter,
                                            term.coefficient);
      } else {
        linear.terms.push_back(term);
      }
    }
    writer_.cost(lowered(linear));
    for (const Product& product : model_.products) {
      const Form min_side = lowered(product.min_side);
      writer_.product(min_side, lowered(product.max_side));
    }
  }

  const Model& model_;
  bool tagging_;
  bool tags_constraints_ = false;
  bool bounded_atom_ = false;  ///< A constraint has no row of its own.
  int variable_count_;
  std::vector<Player> players_;  ///< These three are per column of the model.
  std::vector<bool> fixed_;
  std::vector<double> values_;
  ProblemWriter writer_;
  std::vector<int> helpers_;  ///< These two are per node.
  std::vector<bool> in_domain_;
};

}  // namespace

LoweredModel lower_model(const Model& model, std::span<const ModelLink> links, bool with_cost) {
  return Lowering(model).run(links, with_cost);
}

LoweredModel lower_with_tags(const Model& model, std::span<const ModelLink> links) {
  return Lowering(model, true).run(links, true);
}

LoweredModel lower_joint_part(const Model& model, std::span<const JointRow> rows, int extra_columns,
                              bool priced) {
  Lowering lowering(model);
  lowering.add_border(rows, extra_columns);
  if (priced) {
    lowering.tag_constraints();
  }
  return lowering.run({}, true);
}

}  // namespace saddlenet
