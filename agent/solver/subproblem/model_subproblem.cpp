#include "agent/solver/subproblem/model_subproblem.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "agent/base/numeric/coarsen.hpp"
#include "agent/model/evaluate.hpp"
#include "agent/model/input_error.hpp"
#include "agent/model/interval.hpp"
#include "agent/solver/conic/grazing.hpp"
#include "agent/solver/local/projection.hpp"
#include "agent/solver/subproblem/fragility.hpp"

namespace saddlenet {
namespace {

Model compile_carried(const AgentSetup& setup) {
  if (!setup.source) {
    throw InputError(
        "agent '" + setup.name +
        "' is private: its model is with its own saddlenet-agent, so use `saddlenet coordinate`");
  }
  std::vector<int> carried;
  for (const Route& route : setup.routes) {
    if (is_shared_block(*setup.public_data, route.block)) {
      carried.push_back(route.block - static_cast<int>(setup.public_data->couplings.size()));
    }
  }
  Model model = compile_model(*setup.public_data, *setup.source, setup.name, carried);
  for (const Pin& pin : setup.pins) {
    const auto variable = std::ranges::find(model.variables, pin.variable, &Variable::name);
    if (variable == model.variables.end() || pin.entry >= variable->size) {
      throw InputError("agent '" + setup.name + "' has no such entry of '" + pin.variable + "' to hold");
    }
    const int column = variable->offset + pin.entry;
    model.lower[column] = std::max(model.lower[column], pin.value);
    model.upper[column] = std::min(model.upper[column], pin.value);
  }
  return model;
}

Model auxiliary_of(const ModelSubproblem& original, Purpose purpose) {
  const auto own = original.bind();
  return auxiliary_model(own->model, original.layout(), purpose);
}

/// Whether each variable appears in more than its own bounds.
std::vector<bool> used_variables(Model& model) {
  std::vector<bool> used(model.lower.size() + model.nodes.size());
  const auto mark = [&](const Form& form) {
    for (const Term& term : form.terms) {
      used[term.column] = true;
    }
  };
  for_each_root_form(model, mark);
  for (const Node& node : model.nodes) {
    std::ranges::for_each(node.arguments, mark);
  }
  for (const Variable& variable : model.variables) {
    if (variable.ball || variable.simplex) {
      std::fill_n(used.begin() + variable.offset, variable.size, true);
    }
  }
  return used;
}

/// Beside such numbers, those near 1 have no digits left.
constexpr double kOutsized = 1e15;

/// Typical sizes cannot tell of those that overflow them.
bool has_outsized_terms(const Model& model) {
  const auto is_outsized = [](const Form& form) {
    return std::abs(form.constant) >= kOutsized || std::ranges::any_of(form.terms, [](const Term& term) {
             return std::abs(term.coefficient) >= kOutsized;
           });
  };
  return is_outsized(model.objective) || std::ranges::any_of(model.nodes, [&](const Node& node) {
           return std::ranges::any_of(node.arguments, is_outsized);
         });
}

void read_rows(const ModelSubproblem::Compiled& compiled, std::span<const double> columns,
               std::span<double> rows) {
  for (int row = 0; row < std::ssize(rows); ++row) {
    const Form* form = compiled.form(row);
    rows[row] = form == nullptr ? 0 : value_of(*form, columns);
  }
}

/// In an auxiliary problem there is one player, and along a ray the right-hand sides play no part.
std::shared_ptr<const Layout> layout_for(const AgentSetup& setup, const Model& model, Purpose purpose) {
  Layout layout(setup, model.variables);
  for (Entry& entry : layout.entries) {
    entry.player_sign = purpose == Purpose::kSolve ? entry.player_sign : 1;
    entry.share = purpose == Purpose::kRay ? 0 : entry.share;
  }
  // Like agents tend to follow each other.
  thread_local std::weak_ptr<const Layout> latest;
  std::shared_ptr<const Layout> shared = latest.lock();
  if (!shared || *shared != layout) {
    latest = shared = std::make_shared<const Layout>(std::move(layout));
  }
  return shared;
}

/// Whether no term of these arguments of a curved set is too small to tell from a turn: see grazing.hpp.
bool is_resolved(std::span<const Form> arguments, std::span<const double> columns) {
  double least = HUGE_VAL;
  double largest = 0;
  for (const Form& argument : arguments) {
    for (const Term& term : argument.terms) {
      const double size = std::abs(term.coefficient * columns[term.column]);
      least = size > 0 ? std::min(least, size) : least;
      largest = std::max(largest, size);
    }
  }
  return least >= conic::kResolution * largest;
}

/// The worst violation of a ray's constraints, each relative to its own terms alone.
double ray_violation(const Model& model, std::span<const double> columns) {
  const std::vector<double> sizes = column_sizes(model, columns);
  double worst = 0;
  const auto note = [&](double excess, double size) {
    worst = std::isfinite(excess) ? std::max(worst, std::abs(excess) / size) : HUGE_VAL;
  };
  for (const Constraint& constraint : model.constraints) {
    for (std::size_t row = 0; row < constraint.left.size(); ++row) {
      const Form excess = constraint.left[row] - constraint.right[row];
      const double value = value_of(excess, columns);
      if (!(constraint.equality ? value == 0 : value <= 0)) {
        note(value, terms_size(excess, sizes));
      }
    }
  }
  for (const Node& node : model.nodes) {
    if ((node.atom == &atoms::kNorm2 || node.atom->spectral) && !is_resolved(node.arguments, columns)) {
      return 1;
    }
  }
  for (const ConeConstraint& cone : model.cones) {
    if (conic::mixes_rows(cone.kind) && !is_resolved(cone.rows, columns)) {
      return 1;
    }
    const std::vector<double> excesses = cone_excesses(cone, columns);
    for (std::size_t row = 0; row < excesses.size(); ++row) {
      if (excesses[row] != 0) {
        note(excesses[row], terms_size(cone.rows[row], sizes));
      }
    }
  }
  return worst;
}

}  // namespace

ModelSubproblem::ModelSubproblem(const AgentSetup& setup)
    : ModelSubproblem(setup, compile_carried(setup), Purpose::kSolve, 0) {}

ModelSubproblem::ModelSubproblem(const AgentSetup& setup, const ModelSubproblem& original, Purpose purpose)
    : ModelSubproblem(setup, auxiliary_of(original, purpose), purpose, original.variable_count_) {}

ModelSubproblem::ModelSubproblem(const AgentSetup& setup, Model model, Purpose purpose, int user_columns)
    : purpose_(purpose),
      user_columns_(user_columns),
      own_tolerance_(purpose == Purpose::kSolve && setup.solver.tolerance > 0 ? *setup.solver.tolerance
                                                                              : HUGE_VAL),
      shared_layout_(layout_for(setup, model, purpose)),
      link_of_(layout_.size(), -1),
      variables_(model.variables),
      variable_count_(model.variable_count()),
      simple_sets_(has_simple_sets(held_model(setup, model))),
      compiled_(find_links(setup, std::move(model))) {
  find_scales(*setup.public_data);
  if (!setup.solver.method->traits.self_certifying) {
    solver();
  }
}

Model& ModelSubproblem::held_model(const AgentSetup& setup, Model& model) {
  if (setup.held && purpose_ == Purpose::kSolve) {
    holding_ = std::make_unique<Holding>(hold_room(model, setup));
  }
  return model;
}

std::shared_ptr<ModelSubproblem::Compiled> ModelSubproblem::find_links(const AgentSetup& setup, Model model) {
  auto compiled = std::make_shared<Compiled>(
      Compiled{std::move(model), {}, std::vector(layout_.row_count, -1), std::vector(layout_.row_count, 0)});
  for (int place = 0; place < std::ssize(compiled->model.contributions); ++place) {
    const Contribution& contribution = compiled->model.contributions[place];
    const auto block = std::ranges::find(layout_.blocks, contribution.coupling, &Block::id);
    if (block == layout_.blocks.end()) {
      throw InputError("agent '" + setup.name + "' contributes to '" +
                       setup.public_data->couplings[contribution.coupling].name +
                       "', which the problem does not list for it");
    }
    for (int row = 0; row < block->size; ++row) {
      compiled->contributions[block->first + row] = place;
      compiled->entries[block->first + row] = row;
    }
  }
  std::vector<ModelLink>& links = compiled->links;
  links.reserve(layout_.size());
  for (int index = 0; index < layout_.size(); ++index) {
    const Entry& entry = layout_.entries[index];
    if (entry.column >= 0 || compiled->form(index) != nullptr) {
      link_of_[index] = static_cast<int>(links.size());
      Form form = entry.column >= 0 ? column_form(entry.column) : entry.sign * *compiled->form(index);
      links.push_back({is_noise(form, entry.share) ? Form{} : std::move(form), entry.signed_price,
                       entry.player_sign < 0 ? Player::kMax : Player::kMin});
    }
  }
  return compiled;
}

void ModelSubproblem::find_scales(const PublicData& public_data) {
  const auto own = bind();
  // Coarsening rounds down by less than this, and a range must not shrink.
  constexpr double kCoarseness = 1.125;
  size_ = model_size(own->model);
  const TypicalSizes sizes(own->model, public_data);
  const std::vector<bool> used = used_variables(own->model);
  const std::vector<Interval> intervals = column_intervals(own->model);
  for (const Node& node : own->model.nodes) {
    for_each_restricted(node, [&](const Form& argument, Domain /*domain*/) {
      has_domains_ = true;
      domains_bind_ = domains_bind_ || interval_of(argument, intervals).low <= 0;
    });
  }
  entry_scales_.reserve(layout_.size());
  ranges_.reserve(layout_.size());
  for (int entry = 0; entry < layout_.size(); ++entry) {
    if (entry >= layout_.row_count) {
      const int column = layout_.entries[entry].column;
      entry_scales_.push_back(used[column] ? coarsen(sizes.of_column(column)) : 0);
      ranges_.push_back(std::abs(intervals[column].high - intervals[column].low));
    } else if (const Form* form = own->form(entry);
               form != nullptr && !is_noise(*form, layout_.entries[entry].share)) {
      const Interval range = interval_of({form->terms, 0}, intervals);
      entry_scales_.push_back(coarsen(sizes.of_form(*form)));
      ranges_.push_back(coarsen(kCoarseness * std::abs(range.high - range.low)));
    } else {
      entry_scales_.push_back(0);
      ranges_.push_back(0);
    }
  }
  std::vector<double> parts{sizes.of_form(own->model.objective)};
  for (const Product& product : own->model.products) {
    parts.push_back(sizes.of_form(product.min_side) * sizes.of_form(product.max_side));
  }
  cost_scale_ = std::isfinite(norm(parts)) ? coarsen(norm(parts)) : 0;
  outsized_ = !(norm(parts) + norm(entry_scales_) < kOutsized) || has_outsized_terms(own->model);
  if (purpose_ != Purpose::kRay && may_be_fragile(own->model)) {
    sizes_ = std::make_unique<const TypicalSizes>(sizes);
  }
}

std::vector<double> ModelSubproblem::initial() const {
  const auto own = bind();
  return own->model.initial;
}

double ModelSubproblem::value(std::span<const double> point, std::span<double> rows) {
  const auto own = bind();
  fill_columns(own->model, point, columns_);
  read_rows(*own, columns_, rows.first(layout_.row_count));
  return cost_at(own->model, columns_);
}

void ModelSubproblem::planned_rows(std::span<const double> point, std::span<double> rows) {
  value(point, rows);
  if (!holding_) {
    return;
  }
  std::ranges::fill(rows, 0.0);
  for (const Contribution& planned : holding_->planned) {
    const int first = std::ranges::find(layout_.blocks, planned.coupling, &Block::id)->first;
    std::ranges::transform(planned.rows, rows.begin() + first,
                           [](const Form& form) { return value_of(form, columns_); });
  }
}

void ModelSubproblem::linearise(std::span<const double> point, std::span<const double> weights,
                                std::span<double> rows, std::span<double> slope) {
  const auto own = bind();
  fill_columns(own->model, point, columns_, Domains::kExtended);
  read_rows(*own, columns_, rows);
  slopes_.assign(columns_.size(), 0);
  add_slopes(own->model.objective, 1, slopes_);
  add_product_slopes(own->model, columns_, slopes_);
  for (int row = 0; row < layout_.row_count; ++row) {
    if (const Form* form = own->form(row)) {
      add_slopes(*form, weights[row], slopes_);
    }
  }
  pull_back(own->model, columns_, slopes_);
  std::copy_n(slopes_.begin(), slope.size(), slope.begin());
}

void ModelSubproblem::project_step(std::span<const double> from, std::span<double> to) {
  const auto own = bind();
  if (domains_bind_) {
    damp_step_in_domains(own->model, from, to);
  }
  project(to);
  if (domains_bind_) {
    damp_step_in_domains(own->model, from, to);
  }
}

void ModelSubproblem::project(std::span<double> point) {
  const auto own = bind();
  if (simple_sets_ && !domains_bind_) {
    project_onto_sets(own->model, point);
    return;
  }
  if (simple_sets_) {
    std::vector<double> nearest(point.begin(), point.end());
    project_onto_sets(own->model, nearest);
    nudge_into_domains(own->model, nearest);
    if (is_inside_domains(own->model, nearest)) {
      std::ranges::copy(nearest, point.begin());
      return;
    }
  }
  if (!projector_) {
    std::vector<ModelLink> variables;
    variables.reserve(point.size());
    const std::vector<Player> players = column_players(own->model);
    for (int i = 0; i < own->model.variable_count(); ++i) {
      variables.push_back({column_form(i), true, players[i]});
    }
    projector_ = std::make_unique<LocalSolver>(own->model, variables, false);
    Archive::expect(projector_->fits(projection_));
  }
  LocalTerms terms;
  for (const double target : point) {
    terms.links.push_back({.penalty = 1, .shift = -target});
  }
  if (has_point(projector_->solve(terms, kResponseTolerance, projection_))) {
    read_variables(own->model, projection_.x, point);
  }
}

Evaluation ModelSubproblem::evaluate(std::span<const double> point) {
  const auto own = bind();
  Evaluation found{.rows = std::vector<double>(layout_.row_count)};
  found.cost = value(point, found.rows);
  found.cost_terms = cost_terms_at(own->model, columns_);
  found.violation =
      purpose_ == Purpose::kRay ? ray_violation(own->model, columns_) : violation_at(own->model, columns_);
  found.fragility = sizes_ ? fragility_at(own->model, *sizes_, columns_) : 0;
  found.row_terms.reserve(layout_.row_count);
  for (int row = 0; row < layout_.row_count; ++row) {
    const Form* form = own->form(row);
    found.row_terms.push_back(form == nullptr ? 0 : terms_size(*form, columns_));
  }
  return found;
}

bool ModelSubproblem::has_open_sides() const {
  const auto own = bind();
  const auto open = [](double bound) { return std::isinf(bound); };
  return std::ranges::any_of(own->model.lower, open) || std::ranges::any_of(own->model.upper, open);
}

bool ModelSubproblem::bounds_cross() const {
  const auto own = bind();
  return !std::ranges::equal(own->model.lower, own->model.upper, std::less_equal{});
}

void ModelSubproblem::strip(std::span<double> point) const {
  constexpr double kRayNoise = 1e-9;
  if (purpose_ == Purpose::kShortfall) {
    std::ranges::fill(point.subspan(user_columns_), 0.0);
  } else if (purpose_ == Purpose::kRay) {
    std::ranges::replace_if(
        point, [](double rate) { return std::abs(rate) < kRayNoise; }, 0.0);
  }
}

void ModelSubproblem::trace(Footprint& footprint) const {
  footprint.add_object(*this);
  footprint.add(link_of_, response_.x, response_.z);
  if (solver_) {
    solver_->trace(footprint);
  }
}

void ModelSubproblem::archive(Archive& archive) {
  archive(response_.x, response_.z, responded_, work_, projection_.x, projection_.z);
  Archive::expect((!solver_ || solver_->fits(response_)) && (!projector_ || projector_->fits(projection_)));
}

}  // namespace saddlenet
