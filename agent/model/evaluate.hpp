// Values, subgradients and asymptotic slopes of a flattened model.
#pragma once

#include <span>
#include <vector>

#include "agent/model/model.hpp"

namespace saddlenet {

inline double value_of(const Form& form, std::span<const double> columns) {
  double sum = form.constant;
  for (const Term& term : form.terms) {
    sum += term.coefficient * columns[term.column];
  }
  return sum;
}

/// Adds weight times the form's coefficients to `slopes`.
inline void add_slopes(const Form& form, double weight, std::span<double> slopes) {
  for (const Term& term : form.terms) {
    slopes[term.column] += weight * term.coefficient;
  }
}

/// What log and sqrt give outside their domains: no number, or a tangent from just inside.
enum class Domains : std::uint8_t { kStrict, kExtended };

/// Fills `columns` with the point and then every node's value. Outside a domain these are not finite.
void fill_columns(const Model& model, std::span<const double> point, std::vector<double>& columns,
                  Domains domains = Domains::kStrict);

double cost_at(const Model& model, std::span<const double> columns);

/// The worst violation of the agent's own sets and constraints, each relative to 1 + its largest term.
double violation_at(const Model& model, std::span<const double> columns);

/// Adds the gradient of the bilinear terms to `slopes`, which has one entry per column.
void add_product_slopes(const Model& model, std::span<const double> columns, std::span<double> slopes);

/// The chain rule: moves the slopes of the node columns onto the variables.
void pull_back(const Model& model, std::span<const double> columns, std::span<double> slopes);

/// How fast something changes far out along a ray, and the size of the terms that add up to that.
struct Drift {
  double rate = 0;
  double size = 0;
};

/// The drift of every column along `direction`; infinite where a node outgrows any line or leaves its
/// domain. A sum that cancels to within `slack` of its terms counts as zero.
std::vector<Drift> column_drifts(const Model& model, std::span<const double> direction, double slack);
Drift drift_of(const Form& form, std::span<const Drift> columns, double slack);

/// Whether the ray stays within the agent's own sets and constraints.
bool ray_is_feasible(const Model& model, std::span<const Drift> columns, double slack);

}  // namespace saddlenet
