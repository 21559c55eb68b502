#include "agent/model/graph.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "agent/model/faults.hpp"
#include "agent/model/limits.hpp"

namespace saddlenet::language {
namespace {

/// A node takes about as much memory as this many terms.
constexpr std::int64_t kNodeCost = 8;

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
  const std::string part =
      in_quotes(text_.substr(column.origin.begin, column.origin.end - column.origin.begin));
  if (!column.traits.convex && !column.traits.concave) {
    throw ExpressionError(column.origin, fmt::format("{} adds convex and concave terms, but {}", part, rule));
  }
  const bool convex = column.traits.convex != column.mirrored;
  std::string cause = fmt::format("{} is {}", part, convex ? "convex" : "concave");
  if ((term.coefficient < 0) != column.mirrored) {
    cause += fmt::format(" and has a negative factor, which makes it {}", convex ? "concave" : "convex");
  }
  throw ExpressionError(column.origin, fmt::format("{}, but {}", cause, rule));
}

void Graph::require(const Form& form, Curvature curvature, std::string_view rule) const {
  for (const Term& term : form.terms) {
    require(term, curvature, rule);
  }
}

void Graph::require_argument(const Atom& atom, const Form& argument, const Traits& known) const {
  if (known.convex && known.concave) {
    return;
  }
  const auto demand = [&](Curvature curvature, std::string_view rule) {
    if (curvature == Curvature::kConvex ? !known.convex : !known.concave) {
      require(
          argument, curvature,
          fmt::format("in {}, {}", in_quotes(text_.substr(place_.begin, place_.end - place_.begin)), rule));
    }
  };
  if (atom.curvature == Curvature::kConcave) {
    demand(Curvature::kConcave,
           fmt::format("a concave increasing function needs a concave argument{}", atom.advice));
  } else if (atom.monotonicity == Monotonicity::kIncreasing) {
    demand(Curvature::kConvex,
           fmt::format("a convex increasing function needs a convex argument{}", atom.advice));
  } else {
    constexpr std::string_view kRule =
        "a convex function that falls and then rises needs an argument that is affine, or convex and never "
        "negative, or concave and never positive";
    if (interval(argument).high > 0) {
      demand(Curvature::kConvex, kRule);
    }
    if (interval(argument).low < 0) {
      demand(Curvature::kConcave, kRule);
    }
  }
}

Traits Graph::compose(const Atom& atom, const std::vector<Form>& arguments) const {
  Traits result{.convex = atom.curvature != Curvature::kConcave,
                .concave = atom.curvature != Curvature::kConvex};
  for (const Form& argument : arguments) {
    const Traits known = traits(argument);
    require_argument(atom, argument, known);
    result.has_min = result.has_min || known.has_min;
    result.has_max = result.has_max || known.has_max;
  }
  if (result.has_min && result.has_max) {
    refuse("a function's arguments may not mix min and max variables; the two players meet only in products");
  }
  return result;
}

Form Graph::add_node(Node node, const Traits& known) {
  spend(kNodeCost);
  node.player = known.has_max ? Player::kMax : Player::kMin;
  intervals_.push_back(interval_of(node, intervals_));
  nodes_.push_back(std::move(node));
  columns_.push_back({.traits = known, .origin = place_});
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
  if (&atom == &atoms::kMax && arguments.size() == 1) {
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

Form Graph::shorten(Form form) {
  Form shortened{{}, form.constant};
  for (const Player side : {Player::kMin, Player::kMax}) {
    Form part;
    std::copy_if(form.terms.begin(), form.terms.end(), std::back_inserter(part.terms),
                 [&](const Term& term) { return player(term.column) == side; });
    if (part.terms.size() > 1) {
      const Traits known = traits(part);
      part = add_node({.atom = &atoms::kCopy, .arguments = {std::move(part)}}, known);
    }
    shortened.terms.insert(shortened.terms.end(), part.terms.begin(), part.terms.end());
  }
  tidy(shortened);
  return shortened;
}

void Graph::finish(Model& model) {
  if (nodes_.empty()) {
    return;
  }
  const int first_node = static_cast<int>(columns_.size() - nodes_.size());
  std::vector<bool> used(columns_.size());
  const auto mark = [&](const Form& form) {
    for (const Term& term : form.terms) {
      used[term.column] = true;
    }
  };
  for_each_root_form(model, mark);
  for (int k = static_cast<int>(nodes_.size()) - 1; k >= 0; --k) {
    if (used[first_node + k]) {
      std::for_each(nodes_[k].arguments.begin(), nodes_[k].arguments.end(), mark);
    }
  }
  std::vector<int> new_column(nodes_.size());
  const auto renumber = [&](Form& form) {
    for (Term& term : form.terms) {
      term.column = term.column < first_node ? term.column : new_column[term.column - first_node];
    }
  };
  for (std::size_t k = 0; k < nodes_.size(); ++k) {
    if (used[first_node + k]) {
      new_column[k] = first_node + static_cast<int>(model.nodes.size());
      std::for_each(nodes_[k].arguments.begin(), nodes_[k].arguments.end(), renumber);
      model.nodes.push_back(std::move(nodes_[k]));
    }
  }
  for_each_root_form(model, renumber);
}

}  // namespace saddlenet::language
