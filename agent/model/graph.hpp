// The columns of a model under construction, and the rules of disciplined convex programming on them.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "agent/model/interval.hpp"
#include "agent/model/syntax.hpp"

namespace saddlenet::language {

/// What is known of a form. A constant has no player; an affine form is convex and concave.
struct Traits {
  bool convex = true;
  bool concave = true;
  bool has_min = false;
  bool has_max = false;
};

class Graph {
 public:
  /// All variables are added before any node.
  void add_variable(Player player, Interval range);

  /// Sets the text and the place that refusals and new nodes refer to.
  void read(std::string_view text) { text_ = text; }
  void look_at(Span place) { place_ = place; }
  [[noreturn]] void refuse(const std::string& message) const;

  /// Counts terms about to be written, and refuses beyond the limit.
  void spend(std::int64_t terms);
  /// The same for plain numbers of data, which cost far less.
  void spend_numbers(std::int64_t count) { spend(count / 16); }
  [[nodiscard]] std::int64_t spent() const { return spent_; }
  [[nodiscard]] bool exhausted() const { return exhausted_; }

  /// Sorts and merges the terms, and refuses numbers that are not finite.
  void tidy(Form& form) const;
  [[nodiscard]] Traits traits(const Form& form) const;
  /// Where the form lies, given the sets of the variables.
  [[nodiscard]] Interval interval(const Form& form) const { return interval_of(form, intervals_); }

  /// Refuses, naming the sub-expression at fault and then `rule`, unless the term or form has that curvature.
  void require(const Term& term, Curvature curvature, std::string_view rule) const;
  void require(const Form& form, Curvature curvature, std::string_view rule) const;
  [[nodiscard]] Player player(int column) const;

  /// An atom of tidy arguments: a constant if they all are, else a new node.
  Form apply(const Atom& atom, std::vector<Form> arguments, double parameter = 0);
  Form apply(const Atom& atom, Form argument, double parameter = 0);
  Form apply(std::shared_ptr<const Loss> loss, std::vector<Form> arguments);
  /// Notes that the user wrote the negatives of this form's nodes, as in min = -max(-.).
  void mark_mirrored(const Form& form);
  /// Notes a sign that the rules alone would miss, as in max(x, -x).
  void mark_nonnegative(const Form& form);
  /// An equal form that is known never to be negative.
  Form nonnegative(Form form);
  /// An equal form with at most one term per player, by way of kCopy nodes.
  Form shorten(Form form);

  /// A constraint that the model gets if it uses this form's node.
  void imply(const Form& form, Constraint constraint);

  /// Moves the nodes that the model's forms use into it, and renumbers their columns.
  void finish(Model& model);

 private:
  struct Column {
    Traits traits;
    bool mirrored = false;
    std::string_view origin;  ///< The sub-expression. It may be part of a named one.
    int copied_by = -1;       ///< The latest of shorten()'s nodes whose last term it is.
  };

  [[nodiscard]] Traits compose(const Atom& atom, const std::vector<Form>& arguments) const;
  void require_argument(const Atom& atom, ArgumentRule rule, const Form& argument, const Traits& known) const;
  /// Per column, whether the forms that `for_each_root` visits need it.
  template <typename Roots>
  [[nodiscard]] std::vector<bool> used_columns(const Roots& for_each_root) const;
  /// Keeps those of `nodes` that the forms need, and renumbers the forms' columns.
  template <typename Roots>
  void prune(std::vector<Node>& nodes, const Roots& for_each_root) const;
  Form add_node(Node node, const Traits& known);
  Form copy_of(Form form);

  std::vector<Column> columns_;
  std::vector<Interval> intervals_;  ///< Per column.
  std::vector<Node> nodes_;
  std::vector<std::pair<int, Constraint>> implied_;  ///< Each with the column that brings it.
  std::string_view text_;
  Span place_;
  std::int64_t spent_ = 0;
  bool exhausted_ = false;
};

}  // namespace saddlenet::language
