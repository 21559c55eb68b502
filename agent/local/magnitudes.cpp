#include "agent/local/magnitudes.hpp"

#include <algorithm>
#include <cmath>

namespace saddlenet {
namespace {

constexpr double kDrift = 8;

double reach_of(const SparseRows& rows, int row, std::span<const double> magnitudes) {
  double squares = 0;
  rows.each(row, [&](int column, double value) { squares += std::pow(value * magnitudes[column], 2); });
  return std::sqrt(squares);
}

double row_magnitude(const Program& program, std::span<const Bend> bends, int row,
                     std::span<const double> point, std::span<const double> magnitudes) {
  double reach = reach_of(program.rows, row, magnitudes);
  for (int j = program.bend_starts[row]; j < program.bend_starts[row + 1]; ++j) {
    const double argument = program.arguments.dot(j, point) + program.argument_constants[j];
    const double argument_reach = reach_of(program.arguments, j, magnitudes);
    if (argument_reach > 0) {
      reach = std::hypot(reach, variation_of(bends[j], argument, argument_reach));
    }
  }
  if (row >= program.first_contribution_row) {
    return reach;
  }
  // A bent row may be flat here and steep at its limit; an empty one has only its constant.
  if (program.bent(row) || reach == 0) {
    reach = std::max(reach, std::abs(program.constants[row]) / kDrift);
  }
  return reach > 0 || program.in_cone(row) ? reach : 1;
}

}  // namespace

Magnitudes::Magnitudes(const Program& program, std::span<const double> point)
    : unknowns(program.scales), rows(program.rows.count()) {
  follow_point(program, program.bends, point, true);
}

void Magnitudes::follow_point(const Program& program, std::span<const Bend> bends,
                              std::span<const double> point, bool always) {
  const auto wanted = [&](int i) { return std::max(program.scales[i], std::abs(point[i])); };
  bool stale = always;
  for (int i = 0; i < program.size() && !stale; ++i) {
    stale = wanted(i) > kDrift * unknowns[i] || kDrift * wanted(i) < unknowns[i];
  }
  if (!stale) {
    return;
  }
  for (int i = 0; i < program.size(); ++i) {
    unknowns[i] = wanted(i);
  }
  for (int row = 0; row < program.rows.count(); ++row) {
    rows[row] = row_magnitude(program, bends, row, point, unknowns);
  }
  for (const Cone& cone : program.cones) {
    const std::span<double> own = std::span(rows).subspan(cone.first, cone.size);
    const double largest = *std::ranges::max_element(own);
    std::ranges::fill(own, largest > 0 ? largest : 1);
  }
}

void Magnitudes::follow_forces(const Program& program, const LocalTerms& terms, std::span<const double> point,
                               std::span<const double> forces) {
  // A stiff spring counts in full only as far as the forces that are really at work come near it.
  constexpr double kMostSlack = 1e4;
  constexpr double kLeastShare = 1e-8;
  double strongest = terms.with_cost ? rows[program.cost_row()] : 0;
  double stiffest = 0;
  for (int row = program.first_contribution_row; row < program.cost_row(); ++row) {
    strongest = std::max(strongest, rows[row] * std::abs(forces[row]));
    stiffest =
        std::max(stiffest, terms.stiffness[row - program.first_contribution_row] * rows[row] * rows[row]);
  }
  for (int i = 0; i < program.variable_count; ++i) {
    const double force = std::abs(terms.slope[i]) + terms.pull[i] * std::abs(point[i] - terms.target[i]);
    strongest = std::max(strongest, unknowns[i] * force);
    stiffest = std::max(stiffest, terms.pull[i] * unknowns[i] * unknowns[i]);
  }
  if (terms.with_cost && terms.with_products) {
    for (const SkewEntry& entry : program.skew) {
      const double product = entry.value * unknowns[entry.min_column] * unknowns[entry.max_column];
      strongest = std::max(strongest, std::abs(product));
    }
  }
  if (strongest > 0) {
    strongest = std::max({strongest, std::min(stiffest, kMostSlack * strongest), kLeastShare * stiffest});
  } else {
    strongest = stiffest > 0 ? stiffest : 1;
  }
  if (strongest > kDrift * cost || kDrift * strongest < cost) {
    cost = strongest;
  }
}

}  // namespace saddlenet
