#include "agent/local/lagrangian.hpp"

#include <algorithm>
#include <cmath>

namespace saddlenet {

Lagrangian::Lagrangian(const Program& program, const LocalTerms& terms)
    : program_(program),
      terms_(terms),
      at_{program.start,
          std::vector<double>(program.size()),
          std::vector<double>(program.variable_count),
          std::vector<double>(program.rows.count()),
          std::vector<double>(program.rows.count()),
          std::vector<double>(program.bends.size())},
      bends_(program.bends),
      magnitudes_(program, program.start),
      multipliers_(program.rows.count()),
      penalties_(program.rows.count(), 1.0),
      proximal_(program.size()),
      row_units_(program.rows.count()),
      forces_(program.rows.count()),
      rigidities_(program.rows.count()),
      curves_(program.bends.size()),
      gradient_(program.size()),
      gradient_sizes_(program.size()),
      direction_(program.size()),
      row_rates_(program.rows.count()),
      argument_rates_(program.bends.size()) {}

void Lagrangian::place_row(int row, double lower, double upper) {
  double value = program_.constants[row];
  double size = std::abs(value);
  program_.rows.each(row, [&](int column, double coefficient) {
    const double term = coefficient * at_.point[column];
    value += term;
    size = std::max(size, std::abs(term));
  });
  at_.above[row] = value - upper;
  at_.below[row] = value - lower;
  row_units_[row] = 1 + size;
}

void Lagrangian::begin() {
  std::ranges::fill(at_.moved, 0.0);
  std::ranges::fill(row_rates_, 0.0);
  expected_.clear();
  for (int row = 0; row < program_.variable_count; ++row) {
    place_row(row, terms_.lower[row], terms_.upper[row]);
    at_.strays[row] = at_.point[row] - terms_.target[row];
  }
  for (int row = program_.variable_count; row < program_.first_contribution_row; ++row) {
    place_row(row, program_.lower[row], program_.upper[row]);
  }
  for (int row = program_.first_contribution_row; row < program_.cost_row(); ++row) {
    const int own = row - program_.first_contribution_row;
    const bool priced = terms_.stiffness[own] == 0;
    multipliers_[row] = priced ? terms_.price[own] : 0;
    penalties_[row] = terms_.stiffness[own];
    forces_[row] = priced ? terms_.price[own] : forces_[row];
    place_row(row, priced ? 0 : program_.lower[row] - terms_.shift[own], priced ? 0 : -terms_.shift[own]);
  }
  multipliers_.back() = terms_.with_cost ? 1 : 0;
  penalties_.back() = 0;
  place_row(program_.cost_row(), 0, 0);
  for (int j = 0; j < program_.arguments.count(); ++j) {
    at_.arguments[j] = program_.arguments.dot(j, at_.point) + program_.argument_constants[j];
  }
}

void Lagrangian::set_firmness(const Firmness& firmness, bool rescale) {
  magnitudes_.follow_point(program_, bends_, at_.point, rescale);
  magnitudes_.follow_forces(program_, terms_, at_.point, forces_);
  // The cost's magnitude is a root of a sum of squares, so this is one row's part in it.
  barrier_ = firmness.smoothing * magnitudes_.cost / std::sqrt(std::max(1, program_.first_cone_row));
  expected_.resize(barrier_ > 0 ? program_.first_cone_row : 0);
  for (int row = 0; row < program_.first_contribution_row; ++row) {
    const bool curved = program_.bent(row) || row >= program_.first_cone_row;
    const double reach = magnitudes_.rows[row];
    penalties_[row] = (curved ? firmness.curved : firmness.straight) * magnitudes_.cost / (reach * reach);
  }
  for (int i = 0; i < program_.size(); ++i) {
    const double reach = magnitudes_.unknowns[i];
    proximal_[i] = std::max(firmness.proximal * magnitudes_.cost, barrier_) / (reach * reach);
  }
}

inline std::array<Reaction, 2> Lagrangian::react_smoothly(int row, double change) const {
  const double penalty = penalties_[row];
  return {round_corner(multipliers_[row] + penalty * (at_.above[row] + change), penalty, barrier_),
          round_corner(-multipliers_[row] - penalty * (at_.below[row] + change), penalty, barrier_)};
}

inline Reaction Lagrangian::react(int row, double change) const {
  if (smoothed(row)) {
    const auto [upper, lower] = react_smoothly(row, change);
    return {upper.force - lower.force, upper.rigidity + lower.rigidity};
  }
  const double penalty = penalties_[row];
  const double upward = multipliers_[row] + penalty * (at_.above[row] + change);
  if (upward >= 0) {
    return {upward, penalty};
  }
  const double downward = multipliers_[row] + penalty * (at_.below[row] + change);
  return downward <= 0 ? Reaction{downward, penalty} : Reaction{};
}

ConeState Lagrangian::cone_state(const Cone& cone, double step) const {
  const double t = cone_entry(cone.first, step);
  double squares = 0;
  for (int row = cone.first + 1; row < cone.first + cone.size; ++row) {
    squares += std::pow(cone_entry(row, step), 2);
  }
  const double length = std::sqrt(squares);
  if (length <= -t) {
    return {t, 1, length, false};
  }
  if (length <= t) {
    return {0, 0, length, false};
  }
  return {(t - length) / 2, (length - t) / (2 * length), length, true};
}

void Lagrangian::update_forces() {
  for (int row = 0; row < program_.rows.count(); ++row) {
    double bent = 0;
    for (int j = program_.bend_starts[row]; j < program_.bend_starts[row + 1]; ++j) {
      curves_[j] = curve_at(bends_[j], at_.arguments[j]);
      bent += curves_[j].value;
    }
    if (smoothed(row)) {
      const auto [upper, lower] = react_smoothly(row, bent);
      forces_[row] = upper.force - lower.force;
      rigidities_[row] = expected_[row][0].weigh(upper.force, penalties_[row], barrier_) +
                         expected_[row][1].weigh(lower.force, penalties_[row], barrier_);
      continue;
    }
    const Reaction reaction = react(row, bent);
    forces_[row] = reaction.force;
    rigidities_[row] = reaction.rigidity;
  }
  for (const Cone& cone : program_.cones) {
    const ConeState state = cone_state(cone, 0);
    forces_[cone.first] = state.head;
    rigidities_[cone.first] = state.on_edge ? 0 : state.shrink * penalties_[cone.first];
    for (int row = cone.first + 1; row < cone.first + cone.size; ++row) {
      forces_[row] = state.shrink * cone_entry(row, 0);
      rigidities_[row] = state.shrink * penalties_[row];
    }
  }
}

inline void Lagrangian::push(const SparseRows& rows, int row, double force, double size) {
  rows.each(row, [&](int column, double coefficient) {
    gradient_[column] += force * coefficient;
    gradient_sizes_[column] += size * std::abs(coefficient);
  });
}

inline void Lagrangian::push_row(int row) {
  // The values of bends and cones are rounded afresh each time, and the penalty turns that into force.
  constexpr double kRoundingAllowance = 1e-6;
  const double force = forces_[row];
  double size = std::abs(force);
  if (program_.bent(row) || program_.in_cone(row)) {
    size += kRoundingAllowance * penalties_[row] * std::abs(at_.above[row]);
  }
  push(program_.rows, row, force, size);
  for (int j = program_.bend_starts[row]; j < program_.bend_starts[row + 1]; ++j) {
    push(program_.arguments, j, force * curves_[j].slope, size * std::abs(curves_[j].slope));
  }
}

void Lagrangian::add_products() {
  const auto add = [&](int column, double term) {
    gradient_[column] += term;
    gradient_sizes_[column] += std::abs(term);
  };
  for (int i = 0; i < program_.size(); ++i) {
    add(i, program_.skew_constants[i]);
  }
  for (const SkewEntry& entry : program_.skew) {
    add(entry.min_column, entry.value * at_.point[entry.max_column]);
    add(entry.max_column, -entry.value * at_.point[entry.min_column]);
  }
}

void Lagrangian::evaluate() {
  update_forces();
  for (int i = 0; i < program_.size(); ++i) {
    gradient_[i] = proximal_[i] * at_.moved[i];
    gradient_sizes_[i] = 0;
  }
  for (int i = 0; i < program_.variable_count; ++i) {
    const double pull = terms_.pull[i] * at_.strays[i];
    gradient_[i] += terms_.slope[i] + pull;
    gradient_sizes_[i] += std::abs(terms_.slope[i]) + std::abs(pull);
  }
  for (int row = 0; row < program_.rows.count(); ++row) {
    if (forces_[row] != 0) {
      push_row(row);
    }
  }
  if (has_products()) {
    add_products();
  }
  // A gradient far below the cost's magnitude is small even where no other term opposes it. That magnitude
  // is a guess, which a loose bound inflates, so it counts only as far as the work of real forces bears it
  // out.
  constexpr double kFaintShare = 1e-3;
  double work = 0;
  for (int i = 0; i < program_.size(); ++i) {
    work = std::max(work, gradient_sizes_[i] * std::abs(at_.point[i]));
  }
  const double faint = kFaintShare * std::min(magnitudes_.cost, std::max(100 * work, 1.0));
  for (int i = 0; i < program_.size(); ++i) {
    gradient_sizes_[i] += faint / magnitudes_.unknowns[i];
  }
}

double Lagrangian::gradient_error(bool with_proximal, bool max_only) const {
  double worst = 0;
  for (int i = 0; i < program_.size(); ++i) {
    if (max_only && program_.players[i] != Player::kMax) {
      continue;
    }
    const double entry = std::abs(gradient_[i] - (with_proximal ? 0 : proximal_[i] * at_.moved[i]));
    if (!(entry <= worst * gradient_sizes_[i])) {
      worst = entry / gradient_sizes_[i];
      if (std::isnan(worst)) {
        break;
      }
    }
  }
  return worst;
}

double Lagrangian::update_multipliers() {
  double worst = 0;
  for (int row = 0; row < program_.first_contribution_row; ++row) {
    if (forces_[row] != multipliers_[row]) {
      const double unit = std::min(magnitudes_.rows[row], row_units_[row]);
      worst = std::max(worst, std::abs(forces_[row] - multipliers_[row]) / (penalties_[row] * unit));
      multipliers_[row] = forces_[row];
    }
  }
  std::ranges::fill(at_.moved, 0.0);
  return worst;
}

bool Lagrangian::move_knees() {
  bool moved = false;
  const int first = terms_.relaxed ? program_.bend_starts[program_.first_contribution_row] : 0;
  for (std::size_t j = first; j < bends_.size(); ++j) {
    const double knee = next_knee(bends_[j], program_.bends[j].knee, at_.arguments[j]);
    moved = moved || knee != bends_[j].knee;
    bends_[j].knee = knee;
  }
  return moved;
}

bool Lagrangian::overflows() const {
  for (std::size_t j = 0; j < bends_.size(); ++j) {
    if (bends_[j].shape == Shape::kExp && bends_[j].knee == kLastPower && at_.arguments[j] > kLastPower) {
      return true;
    }
  }
  return false;
}

bool Lagrangian::proves_empty() const {
  // The weighted sum of violations is convex, so it stays positive as far out as its value over its slope.
  constexpr double kRadius = 1e7;
  constexpr double kLeastViolation = 1e-9;
  double violation = 0;
  double size = 0;
  for (int row = 0; row < program_.first_contribution_row; ++row) {
    if (forces_[row] != 0) {
      double excess = forces_[row] > 0 || program_.in_cone(row) ? at_.above[row] : at_.below[row];
      for (int j = program_.bend_starts[row]; j < program_.bend_starts[row + 1]; ++j) {
        excess += curves_[j].value;
      }
      violation += forces_[row] * excess;
      size += std::abs(forces_[row]) * magnitudes_.rows[row];
    }
  }
  double slope = 0;
  for (int i = 0; i < program_.size(); ++i) {
    slope += std::abs(gradient_[i] - proximal_[i] * at_.moved[i]) * magnitudes_.unknowns[i];
  }
  return violation > kRadius * slope && violation > kLeastViolation * size;
}

void Lagrangian::aim(std::span<const double> direction) {
  std::ranges::copy(direction, direction_.begin());
  for (int row = 0; row < program_.rows.count(); ++row) {
    row_rates_[row] = program_.rows.dot(row, direction);
  }
  for (int j = 0; j < program_.arguments.count(); ++j) {
    argument_rates_[j] = program_.arguments.dot(j, direction);
  }
  plain_slope_ = {};
  for (int i = 0; i < program_.size(); ++i) {
    double slope = proximal_[i] * at_.moved[i] + (has_products() ? program_.skew_constants[i] : 0);
    if (i < program_.variable_count) {
      slope += terms_.slope[i] + terms_.pull[i] * at_.strays[i];
    }
    plain_slope_.slope += slope * direction[i];
    plain_slope_.curvature += diagonal(i) * direction[i] * direction[i];
  }
  if (has_products()) {
    for (const SkewEntry& entry : program_.skew) {
      plain_slope_.slope += entry.value * (at_.point[entry.max_column] * direction[entry.min_column] -
                                           at_.point[entry.min_column] * direction[entry.max_column]);
    }
  }
}

inline void Lagrangian::add_row_slope(int row, double step, LineSlope& line) const {
  double change = step * row_rates_[row];
  double rate = row_rates_[row];
  double bending = 0;
  for (int j = program_.bend_starts[row]; j < program_.bend_starts[row + 1]; ++j) {
    const Curve curve = curve_at(bends_[j], at_.arguments[j] + step * argument_rates_[j]);
    change += curve.value;
    rate += curve.slope * argument_rates_[j];
    bending += curve.curvature * argument_rates_[j] * argument_rates_[j];
  }
  const Reaction reaction = react(row, change);
  line.slope += reaction.force * rate;
  line.curvature += reaction.rigidity * rate * rate + reaction.force * bending;
}

void Lagrangian::add_cone_slope(const Cone& cone, double step, LineSlope& line) const {
  const ConeState state = cone_state(cone, step);
  const double head_rate = row_rates_[cone.first];
  double along = 0;
  double squares = 0;
  for (int row = cone.first + 1; row < cone.first + cone.size; ++row) {
    along += cone_entry(row, step) * row_rates_[row];
    squares += row_rates_[row] * row_rates_[row];
  }
  line.slope += state.head * head_rate + state.shrink * along;
  double curvature = state.shrink * (squares + head_rate * head_rate);
  if (state.on_edge) {
    const double outward = along / state.length;
    curvature = std::pow(head_rate - outward, 2) / 2 + state.shrink * (squares - outward * outward);
  }
  line.curvature += penalties_[cone.first] * curvature;
}

LineSlope Lagrangian::slope_at(double step) const {
  LineSlope line{plain_slope_.slope + step * plain_slope_.curvature, plain_slope_.curvature};
  for (int row = 0; row < program_.first_cone_row; ++row) {
    add_row_slope(row, step, line);
  }
  for (const Cone& cone : program_.cones) {
    add_cone_slope(cone, step, line);
  }
  for (int row = program_.first_contribution_row; row < program_.rows.count(); ++row) {
    add_row_slope(row, step, line);
  }
  return line;
}

void Lagrangian::advance(double step) {
  for (int i = 0; i < program_.size(); ++i) {
    at_.point[i] += step * direction_[i];
    at_.moved[i] += step * direction_[i];
  }
  for (int i = 0; i < program_.variable_count; ++i) {
    at_.strays[i] += step * direction_[i];
  }
  for (int row = 0; row < program_.rows.count(); ++row) {
    at_.above[row] += step * row_rates_[row];
    at_.below[row] += step * row_rates_[row];
  }
  for (int j = 0; j < program_.arguments.count(); ++j) {
    at_.arguments[j] += step * argument_rates_[j];
  }
}

void Lagrangian::expect_forces() {
  for (int row = 0; row < std::ssize(expected_); ++row) {
    double change = row_rates_[row];
    for (int j = program_.bend_starts[row]; j < program_.bend_starts[row + 1]; ++j) {
      change += curves_[j].slope * argument_rates_[j];
    }
    expected_[row][0].follow(change);
    expected_[row][1].follow(-change);
  }
}

void Lagrangian::archive(Archive& archive) {
  archive.fixed(at_.point, multipliers_, forces_, bends_);
  archive(magnitudes_);
}

}  // namespace saddlenet
