#include "agent/solver/subproblem/auxiliary_problem.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "agent/model/interval.hpp"
#include "agent/model/limits.hpp"

namespace saddlenet {
namespace {

/// The agent's constraints bind a copy of each shared variable, and it pays for the distance between them.
void loosen_agreement(Model& model) {
  model.contributions.clear();
  std::vector<Form> distances;
  for (std::size_t place = 0, count = model.variables.size(); place < count; ++place) {
    const Variable own = model.variables[place];
    if (own.shared_index >= 0) {
      const int first = append_variable(model, own.size, -HUGE_VAL);
      model.variables.back().shared_index = std::exchange(model.variables[place].shared_index, -1);
      for (int i = 0; i < own.size; ++i) {
        distances.push_back(column_form(first + i) - column_form(own.offset + i));
      }
    }
  }
  for (Form& distance : distances) {
    model.objective.terms.push_back({model.variable_count() + static_cast<int>(model.nodes.size()), 1});
    model.nodes.push_back({.atom = &atoms::kAbs, .arguments = {std::move(distance)}});
  }
}

/// Every carrier of a row, relays too, may cover an excess at a cost of 1. That keeps all prices within 1.
void loosen_couplings(Model& model, const Layout& layout) {
  const auto rows = std::span(layout.entries).first(layout.row_count);
  const auto equalities = static_cast<int>(std::ranges::count(rows, true, &Entry::signed_price));
  int slack = append_variable(model, layout.row_count + equalities, 0);
  for (const Block& block : layout.blocks) {
    if (block.shared) {
      break;
    }
    auto own = std::ranges::lower_bound(model.contributions, block.id, {}, &Contribution::coupling);
    if (own == model.contributions.end() || own->coupling != block.id) {
      own = model.contributions.insert(own, {block.id, std::vector<Form>(block.size)});
    }
    for (int i = 0; i < block.size; ++i) {
      const Entry& entry = rows[block.first + i];
      for (int side = 0; side < (entry.signed_price ? 2 : 1); ++side, ++slack) {
        own->rows[i].terms.push_back({slack, side == 0 ? -entry.sign : entry.sign});
        model.objective.terms.push_back({slack, 1});
      }
      merge_terms(own->rows[i].terms);
    }
  }
}

void require(Model& model, Form left, Form right, bool equality) {
  model.constraints.push_back({-1, equality, {std::move(left)}, {std::move(right)}});
}

/// Replaces the node by its recession function (Rockafellar, "Convex Analysis", section 8). A side on which
/// that is infinite becomes a constraint.
void take_recession(Model& model, Node& node) {
  if (node.atom->recession == nullptr) {
    node.atom = node.atom->recession_atom != nullptr ? node.atom->recession_atom : node.atom;
    return;
  }
  const Recession slopes = node.atom->recession(node.parameter);
  const Form u = std::move(node.arguments.front());
  std::vector<Form> sides;
  for (const auto& [slope, along] : {std::pair(slopes.rising, u), std::pair(slopes.falling, -1 * u)}) {
    if (std::isinf(slope)) {
      require(model, along, {}, false);
    } else {
      sides.push_back(slope * along);
    }
  }
  sides.resize(std::max<std::size_t>(sides.size(), 1));
  node = {.atom = sides.size() == 1 ? &atoms::kCopy : &atoms::kMax, .arguments = std::move(sides)};
}

/// Gives each row of a loss a node of its own.
void write_out_losses(Model& model) {
  std::vector<int> new_columns(model.lower.size());
  std::iota(new_columns.begin(), new_columns.end(), 0);
  const auto renumber = [&](Form& form) {
    std::ranges::for_each(form.terms, [&](Term& term) { term.column = new_columns[term.column]; });
  };
  const auto add = [&](Node node) {
    model.nodes.push_back(std::move(node));
    return model.variable_count() + static_cast<int>(model.nodes.size()) - 1;
  };
  for (Node& node : std::exchange(model.nodes, {})) {
    std::ranges::for_each(node.arguments, renumber);
    if (const std::shared_ptr<const Loss> loss = node.loss) {
      Form sum;
      for (int row = 0; row < loss->rows; ++row) {
        sum.terms.push_back({add({.atom = loss->atom,
                                  .parameter = loss->parameter,
                                  .arguments = {loss->row(row, node.arguments)}}),
                             loss->weights[row]});
      }
      node = {.arguments = {std::move(sum)}};
    }
    new_columns.push_back(add(std::move(node)));
  }
  for_each_root_form(model, renumber);
}

/// A ray that moves no loss is a true one. Others need every row, so they are sought only where this agent's
/// own cost may fall along them, or there are few rows.
void make_losses_plain(Model& model) {
  constexpr std::int64_t kFewTerms = 100'000;
  const bool may_fall = std::isinf(interval_of(model.objective, column_intervals(model)).low);
  if (loss_size(model) <= (may_fall ? limits::kAgentTerms : kFewTerms)) {
    write_out_losses(model);
  }
  for (Node& node : model.nodes) {
    if (node.loss) {
      for (Form& argument : node.arguments) {
        require(model, std::move(argument), {}, true);
      }
      node = {.arguments = {Form{}}};
    }
  }
}

void keep_only_rays(Model& model) {
  if (loss_size(model) > 0) {
    make_losses_plain(model);
  }
  const auto drop_constant = [](Form& form) { form.constant = 0; };
  for_each_root_form(model, drop_constant);
  for (Node& node : model.nodes) {
    std::ranges::for_each(node.arguments, drop_constant);
    take_recession(model, node);
  }
  // The opponent could answer a move in a product, so a ray must leave the products alone.
  for (Product& product : std::exchange(model.products, {})) {
    require(model, std::move(product.min_side), {}, true);
    require(model, std::move(product.max_side), {}, true);
  }
  for (Variable& variable : model.variables) {
    const bool compact = variable.ball || variable.simplex;
    variable.ball = variable.simplex = std::nullopt;
    for (int i = variable.offset; i < variable.offset + variable.size; ++i) {
      model.lower[i] = compact || std::isfinite(model.lower[i]) ? 0 : -1;
      model.upper[i] = compact || std::isfinite(model.upper[i]) ? 0 : 1;
      model.initial[i] = 0;
    }
  }
}

void give_all_to_min_player(Model& model) {
  for (Variable& variable : model.variables) {
    variable.player = Player::kMin;
  }
  for (Node& node : model.nodes) {
    node.player = Player::kMin;
  }
}

}  // namespace

int append_variable(Model& model, int size, double lower) {
  const int first = model.variable_count();
  const auto shift = [&](Form& form) {
    for (Term& term : form.terms) {
      term.column += term.column >= first ? size : 0;
    }
  };
  for_each_root_form(model, shift);
  for (Node& node : model.nodes) {
    std::ranges::for_each(node.arguments, shift);
  }
  model.variables.push_back({.offset = first, .size = size, .scalar = false});
  model.lower.resize(first + size, lower);
  model.upper.resize(first + size, HUGE_VAL);
  model.initial.resize(first + size, 0);
  return first;
}

Model without_cost(Model model) {
  model.named = {};
  model.objective = {};
  model.products.clear();
  give_all_to_min_player(model);
  return model;
}

Model with_elastic_constraints(Model model) {
  model = without_cost(std::move(model));
  const Form slack = model.objective = column_form(append_variable(model, 1, 0));
  for (std::size_t place = 0, count = model.constraints.size(); place < count; ++place) {
    if (std::exchange(model.constraints[place].equality, false)) {
      Constraint reverse = model.constraints[place];
      std::swap(reverse.left, reverse.right);
      model.constraints.push_back(std::move(reverse));
    }
  }
  for (Constraint& constraint : model.constraints) {
    for (Form& side : constraint.right) {
      side = side + slack;
    }
  }
  return model;
}

Model auxiliary_model(const Model& model, const Layout& rows, Purpose purpose) {
  Model derived = purpose == Purpose::kRay ? model : without_cost(model);
  if (purpose == Purpose::kRay) {
    derived.named = {};
    const std::vector<Player> players = column_players(model);
    for (Term& term : derived.objective.terms) {
      term.coefficient *= players[term.column] == Player::kMax ? -1 : 1;
    }
    keep_only_rays(derived);
    give_all_to_min_player(derived);
  } else if (purpose == Purpose::kAgreement) {
    loosen_agreement(derived);
  } else {
    loosen_couplings(derived, rows);
  }
  return derived;
}

}  // namespace saddlenet
