#include "agent/model/graph.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <functional>

#include "agent/model/faults.hpp"
#include "agent/model/limits.hpp"

namespace saddlenet::language {
namespace {

/// A node takes about as much memory as this many terms.
constexpr std::int64_t kNodeCost = 8;
constexpr std::string_view kMixedPlayers =
    "a function's arguments may not mix min and max variables; the two players meet only in products";

}  // namespace

void Graph::add_variable(Player player, Interval range) {
  columns_.push_back({.traits = {.has_min = player == Player::kMin, .has_max = player == Player::kMax}});
  intervals_.push_back(range);
}

void Graph::refuse(const std::string& message) const { throw ExpressionError(place_, message); }

void Graph::spend(std::int64_t terms) {
  if (terms > limits::kAgentTerms - spent_) {
    exhausted_ = true;
    refuse(fmt::format("too large: one agent's expressions may expand to {} terms, the limit",
                       limits::kAgentTerms));
  }
  spent_ += terms;
}

void Graph::tidy(Form& form) const {
  std::vector<Term>& terms = form.terms;
  merge_terms(terms);
  if (terms.capacity() > 4 * terms.size() + 4) {
    terms.shrink_to_fit();
  }
  const bool finite = std::isfinite(form.constant) && std::ranges::all_of(terms, [](const Term& term) {
                        return std::isfinite(term.coefficient);
                      });
  if (!finite) {
    refuse("this is not a finite number with the given data");
  }
}

Traits Graph::traits(const Form& form) const {
  Traits sum;
  for (const Term& term : form.terms) {
    Traits part = columns_[term.column].traits;
    if (term.coefficient < 0) {
      std::swap(part.convex, part.concave);
    }
    sum = {sum.convex && part.convex, sum.concave && part.concave, sum.has_min || part.has_min,
           sum.has_max || part.has_max};
  }
  return sum;
}

Player Graph::player(int column) const {
  return columns_[column].traits.has_max ? Player::kMax : Player::kMin;
}

void Graph::require(const Term& term, Curvature curvature, std::string_view rule) const {
  const Column& column = columns_[term.column];
  if ((curvature == Curvature::kConvex) == (term.coefficient > 0) ? column.traits.convex
                                                                  : column.traits.concave) {
    return;
  }
  const std::string part = in_quotes(column.origin);
  Span place = place_;
  if (std::less_equal{}(text_.data(), column.origin.data()) &&
      std::less{}(column.origin.data(), text_.data() + text_.size())) {
    place.begin = column.origin.data() - text_.data();
    place.end = place.begin + column.origin.size();
  }
  if (!column.traits.convex && !column.traits.concave) {
    throw ExpressionError(place, fmt::format("{} adds convex and concave terms, but {}", part, rule));
  }
  const bool convex = column.traits.convex != column.mirrored;
  std::string cause = fmt::format("{} is {}", part, convex ? "convex" : "concave");
  if ((term.coefficient < 0) != column.mirrored) {
    cause += fmt::format(" and has a negative factor, which makes it {}", convex ? "concave" : "convex");
  }
  throw ExpressionError(place, fmt::format("{}, but {}", cause, rule));
}

void Graph::require(const Form& form, Curvature curvature, std::string_view rule) const {
  if (nodes_.empty()) {
    return;
  }
  for (const Term& term : form.terms) {
    require(term, curvature, rule);
  }
}

void Graph::require_argument(const Atom& atom, ArgumentRule rule, const Form& argument,
                             const Traits& known) const {
  if (known.convex && known.concave) {
    return;
  }
  const auto demand = [&](Curvature curvature, std::string_view need) {
    if (curvature == Curvature::kConvex ? !known.convex : !known.concave) {
      require(argument, curvature,
              fmt::format("in {}, {}{}", in_quotes(text_.substr(place_.begin, place_.end - place_.begin)),
                          need, atom.advice));
    }
  };
  const bool convex = atom.curvature != Curvature::kConcave;
  if (rule.monotonicity == Monotonicity::kIncreasing) {
    demand(convex ? Curvature::kConvex : Curvature::kConcave,
           convex ? "a convex increasing function needs a convex argument"
                  : "a concave increasing function needs a concave argument");
  } else if (rule.monotonicity == Monotonicity::kDecreasing) {
    demand(convex ? Curvature::kConcave : Curvature::kConvex,
           convex ? "a convex decreasing function needs a concave argument"
                  : "a concave decreasing function needs a convex argument");
  } else if (rule.monotonicity == Monotonicity::kNone) {
    for (const Curvature curvature : {Curvature::kConvex, Curvature::kConcave}) {
      demand(curvature, "a function that neither only rises nor only falls needs an affine argument");
    }
  } else {
    const bool restricted = rule.domain != Domain::kEverywhere;
    const std::string_view need = restricted
                                      ? "this power needs a base that is affine, or convex and never negative"
                                      : "a convex function that falls and then rises needs an argument that "
                                        "is affine, or convex and never "
                                        "negative, or concave and never positive";
    if (restricted || interval(argument).high > 0) {
      demand(Curvature::kConvex, need);
    }
    if (interval(argument).low < 0) {
      demand(Curvature::kConcave, need);
    }
  }
}

Traits Graph::compose(const Atom& atom, const std::vector<Form>& arguments) const {
  Traits result{.convex = atom.curvature != Curvature::kConcave,
                .concave = atom.curvature != Curvature::kConvex};
  for (std::size_t place = 0; place < arguments.size(); ++place) {
    const Traits known = traits(arguments[place]);
    require_argument(atom, atom.rule(place, arguments.size()), arguments[place], known);
    result.has_min = result.has_min || known.has_min;
    result.has_max = result.has_max || known.has_max;
  }
  if (result.has_min && result.has_max) {
    refuse(std::string(kMixedPlayers));
  }
  return result;
}

Form Graph::add_node(Node node, const Traits& known) {
  spend(kNodeCost);
  node.player = known.has_max ? Player::kMax : Player::kMin;
  intervals_.push_back(interval_of(node, intervals_));
  nodes_.push_back(std::move(node));
  columns_.push_back({.traits = known, .origin = text_.substr(place_.begin, place_.end - place_.begin)});
  return {{{static_cast<int>(columns_.size()) - 1, 1}}, 0};
}

Form Graph::apply(const Atom& atom, std::vector<Form> arguments, double parameter) {
  if (std::all_of(arguments.begin(), arguments.end(), [](const Form& form) { return form.terms.empty(); })) {
    std::vector<double> values(arguments.size());
    std::ranges::transform(arguments, values.begin(), &Form::constant);
    Form folded = constant_form(atom.value(values, parameter));
    tidy(folded);
    return folded;
  }
  if ((&atom == &atoms::kMax || atom.recession_atom == &atoms::kMax) && arguments.size() == 1) {
    return std::move(arguments.front());
  }
  const Traits known = compose(atom, arguments);
  return add_node({.atom = &atom, .parameter = parameter, .arguments = std::move(arguments)}, known);
}

Form Graph::apply(const Atom& atom, Form argument, double parameter) {
  std::vector<Form> arguments;
  arguments.push_back(std::move(argument));
  return apply(atom, std::move(arguments), parameter);
}

Form Graph::apply(std::shared_ptr<const Loss> loss, std::vector<Form> arguments) {
  const Traits known = compose(atoms::kLoss, arguments);
  if (!known.has_min) {
    std::vector<double> values(arguments.size());
    std::ranges::transform(arguments, values.begin(), &Form::constant);
    return constant_form(loss->value(values));
  }
  return add_node({.atom = &atoms::kLoss, .arguments = std::move(arguments), .loss = std::move(loss)}, known);
}

void Graph::mark_mirrored(const Form& form) {
  for (const Term& term : form.terms) {
    columns_[term.column].mirrored = true;
  }
}

void Graph::mark_nonnegative(const Form& form) {
  for (const Term& term : form.terms) {
    intervals_[term.column].low = std::max(intervals_[term.column].low, 0.0);
  }
}

Form Graph::nonnegative(Form form) {
  if (form.terms.empty()) {
    return form;
  }
  const Traits known = traits(form);
  if (known.has_min && known.has_max) {
    refuse(std::string(kMixedPlayers));
  }
  Form named = add_node({.atom = &atoms::kCopy, .arguments = {std::move(form)}}, known);
  mark_nonnegative(named);
  return named;
}

// A running sum that is written twice, for its two limits, then makes one chain.
Form Graph::copy_of(Form form) {
  const Traits known = traits(form);
  const int last = form.terms.back().column;
  const auto same = [](const Term& one, const Term& other) {
    return one.column == other.column && one.coefficient == other.coefficient;
  };
  if (const int earlier = columns_[last].copied_by;
      earlier >= 0 && known.convex && known.concave &&
      std::ranges::equal(nodes_[earlier + nodes_.size() - columns_.size()].arguments.front().terms,
                         form.terms, same)) {
    return column_form(earlier);
  }
  Form copy = add_node({.atom = &atoms::kCopy, .arguments = {std::move(form)}}, known);
  columns_[last].copied_by = copy.terms.front().column;
  return copy;
}

Form Graph::shorten(Form form) {
  Form shortened{{}, form.constant};
  for (const Player side : {Player::kMin, Player::kMax}) {
    Form part;
    std::copy_if(form.terms.begin(), form.terms.end(), std::back_inserter(part.terms),
                 [&](const Term& term) { return player(term.column) == side; });
    if (part.terms.size() > 1) {
      part = copy_of(std::move(part));
    }
    shortened.terms.insert(shortened.terms.end(), part.terms.begin(), part.terms.end());
  }
  tidy(shortened);
  return shortened;
}

void Graph::imply(const Form& form, Constraint constraint) {
  if (!form.terms.empty()) {
    implied_.emplace_back(form.terms.front().column, std::move(constraint));
  }
}

template <typename Roots>
std::vector<bool> Graph::used_columns(const Roots& for_each_root) const {
  const std::size_t first_node = columns_.size() - nodes_.size();
  std::vector<bool> used(columns_.size());
  const auto mark = [&](const Form& form) {
    for (const Term& term : form.terms) {
      used[term.column] = true;
    }
  };
  for_each_root(mark);
  for (std::size_t k = nodes_.size(); k-- > 0;) {
    if (used[first_node + k]) {
      std::for_each(nodes_[k].arguments.begin(), nodes_[k].arguments.end(), mark);
    }
  }
  return used;
}

template <typename Roots>
void Graph::prune(std::vector<Node>& nodes, const Roots& for_each_root) const {
  const std::vector<bool> used = used_columns(for_each_root);
  const int first_node = static_cast<int>(columns_.size() - nodes.size());
  std::vector<int> new_column(nodes.size());
  const auto renumber = [&](Form& form) {
    for (Term& term : form.terms) {
      term.column = term.column < first_node ? term.column : new_column[term.column - first_node];
    }
  };
  std::vector<Node> kept;
  for (std::size_t k = 0; k < nodes.size(); ++k) {
    if (used[first_node + k]) {
      new_column[k] = first_node + static_cast<int>(kept.size());
      std::for_each(nodes[k].arguments.begin(), nodes[k].arguments.end(), renumber);
      kept.push_back(std::move(nodes[k]));
    }
  }
  for_each_root(renumber);
  nodes = std::move(kept);
}

void Graph::finish(Model& model) {
  if (nodes_.empty()) {
    return;
  }
  if (!model.named.items.empty()) {
    model.named.nodes = nodes_;
    prune(model.named.nodes, [&](const auto& visit) {
      for (NamedExpressions::Item& item : model.named.items) {
        std::for_each(item.entries.begin(), item.entries.end(), visit);
      }
    });
  }
  const auto for_each_root = [&](const auto& visit) { for_each_root_form(model, visit); };
  const std::vector<bool> used = implied_.empty() ? std::vector<bool>() : used_columns(for_each_root);
  for (auto& [column, constraint] : implied_) {
    if (used[column]) {
      model.constraints.push_back(std::move(constraint));
    }
  }
  prune(nodes_, for_each_root);
  model.nodes = std::move(nodes_);
}

}  // namespace saddlenet::language
