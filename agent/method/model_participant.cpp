#include "agent/method/model_participant.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "agent/local/projection.hpp"
#include "agent/method/context.hpp"
#include "agent/model/input_error.hpp"

namespace saddlenet {
namespace {

constexpr double kReplyTolerance = 1e-10;

Model compile_carried(const AgentSetup& setup) {
  if (!setup.source) {
    throw InputError(
        "agent '" + setup.name +
        "' is private: its model is with its own saddlenet-agent, so use `saddlenet coordinate`");
  }
  std::vector<int> carried;
  for (const Route& route : setup.routes) {
    if (is_shared_block(*setup.commons, route.block)) {
      carried.push_back(route.block - static_cast<int>(setup.commons->couplings.size()));
    }
  }
  return compile_model(*setup.commons, *setup.source, setup.name, carried);
}

bool is_usable(SolveStatus status) {
  return status == SolveStatus::kSolved || status == SolveStatus::kInexact;
}

/// Whether each unknown appears in more than its own bounds.
std::vector<bool> used_unknowns(const Program& program) {
  std::vector<bool> used(program.size());
  for (const int column : std::span(program.rows.columns).subspan(program.variable_count)) {
    used[column] = true;
  }
  for (const int column : program.arguments.columns) {
    used[column] = true;
  }
  for (const SkewEntry& entry : program.skew) {
    used[entry.min_column] = used[entry.max_column] = true;
  }
  return used;
}

}  // namespace

ModelParticipant::ModelParticipant(const AgentSetup& setup)
    : model_(compile_carried(setup)),
      layout_(setup, model_.variables),
      program_(std::make_shared<Program>(lower_model(model_, *setup.commons))),
      solver_(program_),
      solver_rows_(layout_.row_count, -1),
      forms_(layout_.row_count),
      simple_sets_(has_simple_sets(model_)) {
  int next_row = 0;
  for (const Contribution& contribution : model_.contributions) {
    const auto block = std::ranges::find(layout_.blocks, contribution.coupling, &Block::id);
    if (block == layout_.blocks.end()) {
      throw InputError("agent '" + setup.name + "' contributes to '" +
                       setup.commons->couplings[contribution.coupling].name +
                       "', which the problem does not list for it");
    }
    for (int row = 0; row < block->size; ++row) {
      solver_rows_[block->first + row] = next_row++;
      forms_[block->first + row] = &contribution.rows[row];
    }
  }
  find_scales();
}

void ModelParticipant::find_scales() {
  const Magnitudes magnitudes(*program_, program_->start);
  const std::vector<bool> used = used_unknowns(*program_);
  for (int entry = 0; entry < layout_.size(); ++entry) {
    if (entry >= layout_.row_count) {
      const int column = layout_.entries[entry].column;
      entry_scales_.push_back(used[column] ? magnitudes.unknowns[column] : 0);
    } else {
      const int row = solver_rows_[entry];
      entry_scales_.push_back(row < 0 ? 0 : magnitudes.rows[program_->first_contribution_row + row]);
    }
  }
  for (double& scale : entry_scales_) {
    scale = coarsen(scale);
  }
  double squares = std::pow(magnitudes.rows.back(), 2);
  for (const SkewEntry& entry : program_->skew) {
    squares += std::pow(
        entry.value * magnitudes.unknowns[entry.min_column] * magnitudes.unknowns[entry.max_column], 2);
  }
  cost_scale_ = std::isfinite(squares) ? coarsen(std::sqrt(squares)) : 0;
}

double ModelParticipant::value(std::span<const double> point, std::span<double> rows) {
  fill_columns(model_, point, columns_);
  for (int row = 0; row < layout_.row_count; ++row) {
    rows[row] = forms_[row] == nullptr ? 0 : value_of(*forms_[row], columns_);
  }
  return cost_at(model_, columns_);
}

void ModelParticipant::linearise(std::span<const double> point, std::span<const double> weights,
                                 std::span<double> rows, std::span<double> slope) {
  fill_columns(model_, point, columns_, Domains::kExtended);
  for (std::size_t row = 0; row < rows.size(); ++row) {
    rows[row] = forms_[row] == nullptr ? 0 : value_of(*forms_[row], columns_);
  }
  slopes_.assign(columns_.size(), 0);
  add_slopes(model_.objective, 1, slopes_);
  add_product_slopes(model_, columns_, slopes_);
  for (int row = 0; row < layout_.row_count; ++row) {
    if (forms_[row] != nullptr) {
      add_slopes(*forms_[row], weights[row], slopes_);
    }
  }
  pull_back(model_, columns_, slopes_);
  std::copy_n(slopes_.begin(), slope.size(), slope.begin());
}

void ModelParticipant::project(std::span<double> point) {
  if (simple_sets_) {
    project_onto_sets(model_, point);
    return;
  }
  if (!projector_) {
    projector_ = std::make_unique<LocalSolver>(program_);
  }
  LocalTerms& terms = projector_->terms();
  terms.with_cost = false;
  std::ranges::fill(terms.pull, 1.0);
  std::ranges::copy(point, terms.target.begin());
  projector_->solve(kReplyTolerance);
  std::ranges::copy(projector_->point(), point.begin());
}

double ModelParticipant::violation(std::span<const double> point) {
  fill_columns(model_, point, columns_);
  return violation_at(model_, columns_);
}

SolveStatus ModelParticipant::check_alone() {
  LocalSolver alone(program_);
  for (int entry = 0; entry < layout_.size(); ++entry) {
    const double scale = entry_scales_[entry] > 0 ? entry_scales_[entry] : 1;
    const double stiffness = (cost_scale_ > 0 ? cost_scale_ : 1) / (scale * scale);
    if (entry >= layout_.row_count) {
      alone.terms().pull[layout_.entries[entry].column] = stiffness;
    } else if (solver_rows_[entry] >= 0) {
      alone.terms().stiffness[solver_rows_[entry]] = stiffness;
    }
  }
  return alone.solve(kReplyTolerance);
}

void ModelParticipant::charge(LocalTerms& terms, std::span<const double> charges,
                              std::span<const double> centre, double reach) const {
  for (int entry = 0; entry < layout_.size(); ++entry) {
    if (entry >= layout_.row_count) {
      terms.slope[layout_.entries[entry].column] += charges[entry];
    } else if (solver_rows_[entry] >= 0) {
      terms.price[solver_rows_[entry]] = charges[entry];
    }
  }
  for (std::size_t i = 0; i < centre.size(); ++i) {
    const double radius = reach * (std::max(program_->scales[i], 1.0) + std::abs(centre[i]));
    terms.lower[i] =
        std::isinf(terms.lower[i]) ? std::min(centre[i], terms.upper[i]) - radius : terms.lower[i];
    terms.upper[i] =
        std::isinf(terms.upper[i]) ? std::max(centre[i], terms.lower[i]) + radius : terms.upper[i];
  }
}

Reply ModelParticipant::reply(std::span<const double> charges, bool with_cost, std::span<const double> centre,
                              double reach, bool relaxed) {
  LocalSolver fresh(program_);
  fresh.terms().with_cost = with_cost;
  fresh.terms().relaxed = relaxed;
  charge(fresh.terms(), charges, centre, reach);
  fresh.start_from(centre);
  const SolveStatus status = fresh.solve(kReplyTolerance);
  return {status, {fresh.point().begin(), fresh.point().end()}};
}

Drift ModelParticipant::charge_at(std::span<const double> point, std::span<const double> charges) {
  std::vector<double> rows(layout_.row_count);
  value(point, rows);
  Drift total;
  for (int index = 0; index < layout_.size(); ++index) {
    const Entry& entry = layout_.entries[index];
    if (charges[index] != 0) {
      const double amount = index < layout_.row_count ? entry.excess(rows[index]) : point[entry.column];
      total.rate += charges[index] * amount;
      total.size += std::abs(charges[index]) * (std::abs(amount) + std::abs(entry.share));
    }
  }
  return total;
}

double ModelParticipant::player_sign(int column) const {
  const int variable_count = program_->variable_count;
  const Player player =
      column < variable_count ? program_->players[column] : model_.nodes[column - variable_count].player;
  return player == Player::kMax ? -1 : 1;
}

double ModelParticipant::own_costs(std::span<const double> point) {
  fill_columns(model_, point, columns_);
  double sum = 0;
  for (const Term& term : model_.objective.terms) {
    sum += player_sign(term.column) * term.coefficient * columns_[term.column];
  }
  return sum;
}

double ModelParticipant::regret(std::span<const double> point, std::span<const double> charges) {
  // With the opponent held at `point`, each product is a linear cost, and the players no longer interact.
  fill_columns(model_, point, columns_);
  std::vector<double> opposed(columns_.size());
  add_product_slopes(model_, columns_, opposed);
  pull_back(model_, columns_, opposed);
  LocalSolver fresh(program_);
  fresh.terms().with_products = false;
  for (std::size_t i = 0; i < point.size(); ++i) {
    opposed[i] *= player_sign(static_cast<int>(i));
    fresh.terms().slope[i] = opposed[i];
  }
  charge(fresh.terms(), charges, point, 1);
  fresh.start_from(point);
  constexpr double kLeastAccuracy = 1e-6;
  if (!is_usable(fresh.solve(kReplyTolerance)) || fresh.error() > kLeastAccuracy) {
    return std::numeric_limits<double>::max();
  }
  const std::span<const double> best = fresh.point();
  double gain =
      own_costs(point) - own_costs(best) + charge_at(point, charges).rate - charge_at(best, charges).rate;
  for (std::size_t i = 0; i < point.size(); ++i) {
    gain += opposed[i] * (point[i] - best[i]);
  }
  return gain;
}

bool ModelParticipant::has_open_sides() const {
  const auto open = [](double bound) { return std::isinf(bound); };
  return std::ranges::any_of(model_.lower, open) || std::ranges::any_of(model_.upper, open);
}

bool ModelParticipant::bounds_cross() const {
  return !std::ranges::equal(model_.lower, model_.upper, std::less_equal{});
}

double ModelParticipant::extent(std::span<const double> point) const {
  double largest = 0;
  for (std::size_t i = 0; i < point.size(); ++i) {
    largest = std::max(largest, std::abs(point[i]) / program_->scales[i]);
  }
  return coarsen(largest);
}

Ray ModelParticipant::ray(std::span<const double> direction, double negligible, double slack) const {
  std::vector<double> cleaned(direction.begin(), direction.end());
  for (const Variable& variable : model_.variables) {
    // Shared variables arrive cleaned, since every agent must follow the same direction.
    for (int i = variable.offset; variable.shared_index < 0 && i < variable.offset + variable.size; ++i) {
      cleaned[i] = std::abs(cleaned[i]) < negligible * program_->scales[i] ? 0 : cleaned[i];
    }
  }
  const std::vector<Drift> columns = column_drifts(model_, cleaned, slack);
  Ray found{ray_is_feasible(model_, columns, slack), {}, std::vector<Drift>(layout_.row_count)};
  Form costs = model_.objective;
  for (Term& term : costs.terms) {
    term.coefficient *= player_sign(term.column);
  }
  found.cost = drift_of(costs, columns, slack);
  for (const Product& product : model_.products) {
    // The opponent could answer a move in a product, so such a ray proves nothing.
    found.feasible = found.feasible && drift_of(product.min_side, columns, slack).rate == 0 &&
                     drift_of(product.max_side, columns, slack).rate == 0;
  }
  for (int row = 0; row < layout_.row_count; ++row) {
    if (forms_[row] != nullptr) {
      found.rows[row] = drift_of(*forms_[row], columns, slack);
      found.rows[row].rate *= layout_.entries[row].sign;
    }
    found.feasible = found.feasible && std::isfinite(found.rows[row].size);
  }
  found.feasible = found.feasible && std::isfinite(found.cost.size);
  return found;
}

void ModelParticipant::archive(Archive& archive) {
  bool projected = projector_ != nullptr;
  archive(solver_, projected);
  if (archive.loading()) {
    projector_ = projected ? std::make_unique<LocalSolver>(program_) : nullptr;
  }
  if (projector_) {
    archive(*projector_);
  }
}

}  // namespace saddlenet
