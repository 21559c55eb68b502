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

double fold_atom(Atom atom, const std::vector<Form>& arguments, double threshold) {
  double x = arguments.front().constant;
  switch (atom) {
    case Atom::kCopy:
      return x;
    case Atom::kSquare:
      return x * x;
    case Atom::kAbs:
      return std::abs(x);
    case Atom::kMax:
      for (const Form& argument : arguments) {
        x = std::max(x, argument.constant);
      }
      return x;
    case Atom::kNorm2:
      x = 0;
      for (const Form& argument : arguments) {
        x += argument.constant * argument.constant;
      }
      return std::sqrt(x);
    case Atom::kHuber:
      return std::abs(x) <= threshold ? x * x : threshold * (2 * std::abs(x) - threshold);
    case Atom::kExp:
      return std::exp(x);
    case Atom::kLogistic:
      return std::max(x, 0.0) + std::log1p(std::exp(-std::abs(x)));
    case Atom::kLog:
      return std::log(x);
    case Atom::kSqrt:
      return std::sqrt(x);
  }
  return x;
}

template <typename Visit>
void for_each_root_form(Model& model, const Visit& visit) {
  visit(model.objective);
  for (Product& product : model.products) {
    visit(product.min_side);
    visit(product.max_side);
  }
  for (Constraint& constraint : model.constraints) {
    std::for_each(constraint.left.begin(), constraint.left.end(), visit);
    std::for_each(constraint.right.begin(), constraint.right.end(), visit);
  }
  for (Contribution& contribution : model.contributions) {
    std::for_each(contribution.rows.begin(), contribution.rows.end(), visit);
  }
}

}  // namespace

void Graph::add_variable(Player player, double lower, double upper) {
  columns_.push_back({.traits = {.nonnegative = lower >= 0,
                                 .nonpositive = upper <= 0,
                                 .has_min = player == Player::kMin,
                                 .has_max = player == Player::kMax}});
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
  const auto by_column = [](const Term& a, const Term& b) { return a.column < b.column; };
  if (!std::is_sorted(terms.begin(), terms.end(), by_column)) {
    std::stable_sort(terms.begin(), terms.end(), by_column);
  }
  bool finite = std::isfinite(form.constant);
  std::size_t kept = 0;
  for (std::size_t i = 0; i < terms.size();) {
    Term merged = terms[i];
    for (++i; i < terms.size() && terms[i].column == merged.column; ++i) {
      merged.coefficient += terms[i].coefficient;
    }
    finite = finite && std::isfinite(merged.coefficient);
    if (merged.coefficient != 0) {
      terms[kept++] = merged;
    }
  }
  terms.resize(kept);
  if (terms.capacity() > 4 * kept + 4) {
    terms.shrink_to_fit();
  }
  if (!finite) {
    refuse("this is not a finite number with the given data");
  }
}

Traits Graph::traits(const Form& form) const {
  Traits sum{.nonnegative = form.constant >= 0, .nonpositive = form.constant <= 0};
  for (const Term& term : form.terms) {
    Traits part = columns_[term.column].traits;
    if (term.coefficient < 0) {
      std::swap(part.convex, part.concave);
      std::swap(part.nonnegative, part.nonpositive);
    }
    sum = {sum.convex && part.convex,           sum.concave && part.concave,
           sum.nonnegative && part.nonnegative, sum.nonpositive && part.nonpositive,
           sum.has_min || part.has_min,         sum.has_max || part.has_max};
  }
  return sum;
}

Player Graph::player(int column) const {
  return columns_[column].traits.has_max ? Player::kMax : Player::kMin;
}

void Graph::require(const Term& term, Bend bend, std::string_view rule) const {
  const Column& column = columns_[term.column];
  if ((bend == Bend::kConvex) == (term.coefficient > 0) ? column.traits.convex : column.traits.concave) {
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

void Graph::require(const Form& form, Bend bend, std::string_view rule) const {
  for (const Term& term : form.terms) {
    require(term, bend, rule);
  }
}

void Graph::require_argument(Atom atom, const Form& argument, const Traits& known) const {
  if (known.convex && known.concave) {
    return;
  }
  const auto demand = [&](Bend bend, std::string_view rule) {
    if (bend == Bend::kConvex ? !known.convex : !known.concave) {
      require(
          argument, bend,
          fmt::format("in {}, {}", in_quotes(text_.substr(place_.begin, place_.end - place_.begin)), rule));
    }
  };
  if (atom == Atom::kSqrt) {
    demand(Bend::kConcave,
           "a concave increasing function needs a concave argument; for the root of a sum of squares, write "
           "norm2");
  } else if (atom == Atom::kLog) {
    demand(Bend::kConcave, "a concave increasing function needs a concave argument");
  } else if (atom == Atom::kMax || atom == Atom::kExp || atom == Atom::kLogistic) {
    demand(Bend::kConvex, "a convex increasing function needs a convex argument");
  } else {
    constexpr std::string_view kRule =
        "a convex function that falls and then rises needs an argument that is affine, or convex and never "
        "negative, or concave and never positive";
    if (!known.nonpositive) {
      demand(Bend::kConvex, kRule);
    }
    if (!known.nonnegative) {
      demand(Bend::kConcave, kRule);
    }
  }
}

Traits Graph::compose(Atom atom, const std::vector<Form>& arguments) const {
  const bool concave = atom == Atom::kLog || atom == Atom::kSqrt;
  Traits result{.convex = !concave,
                .concave = concave,
                .nonnegative = atom != Atom::kMax,
                .nonpositive = atom == Atom::kMax};
  for (const Form& argument : arguments) {
    const Traits known = traits(argument);
    require_argument(atom, argument, known);
    result.has_min = result.has_min || known.has_min;
    result.has_max = result.has_max || known.has_max;
    result.nonnegative = result.nonnegative || known.nonnegative;
    result.nonpositive = result.nonpositive && known.nonpositive;
  }
  if (atom == Atom::kLog) {
    const Traits less_one = traits({arguments.front().terms, arguments.front().constant - 1});
    result.nonnegative = less_one.nonnegative;
    result.nonpositive = less_one.nonpositive;
  }
  if (result.has_min && result.has_max) {
    refuse("a function's arguments may not mix min and max variables; the two players meet only in products");
  }
  return result;
}

Form Graph::add_node(Node node, const Traits& known) {
  spend(kNodeCost);
  node.player = known.has_max ? Player::kMax : Player::kMin;
  nodes_.push_back(std::move(node));
  columns_.push_back({.traits = known, .origin = place_});
  return {{{static_cast<int>(columns_.size()) - 1, 1}}, 0};
}

Form Graph::apply(Atom atom, std::vector<Form> arguments, double threshold) {
  if (std::all_of(arguments.begin(), arguments.end(), [](const Form& form) { return form.terms.empty(); })) {
    Form folded{{}, fold_atom(atom, arguments, threshold)};
    tidy(folded);
    return folded;
  }
  if (atom == Atom::kMax && arguments.size() == 1) {
    return std::move(arguments.front());
  }
  const Traits known = compose(atom, arguments);
  return add_node({.atom = atom, .threshold = threshold, .arguments = std::move(arguments)}, known);
}

Form Graph::apply(Atom atom, Form argument, double threshold) {
  std::vector<Form> arguments;
  arguments.push_back(std::move(argument));
  return apply(atom, std::move(arguments), threshold);
}

void Graph::mark_mirrored(const Form& form) {
  for (const Term& term : form.terms) {
    columns_[term.column].mirrored = true;
  }
}

void Graph::mark_nonnegative(const Form& form) {
  for (const Term& term : form.terms) {
    columns_[term.column].traits.nonnegative = true;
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
      part = add_node({.atom = Atom::kCopy, .arguments = {std::move(part)}}, known);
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
