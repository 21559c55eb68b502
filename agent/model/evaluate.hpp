// Values and subgradients of a flattened model.
#pragma once

#include <span>
#include <vector>

#include "agent/model/model.hpp"

namespace saddlenet {

/// What log and sqrt give outside their domains: no number, or a tangent from just inside.
enum class Domains : std::uint8_t { kStrict, kExtended };

/// Fills `columns` with the point and then every node's value. Outside a domain these are not finite.
void fill_columns(const Model& model, std::span<const double> point, std::vector<double>& columns,
                  Domains domains = Domains::kStrict);

/// Per column, the size against which its rounding error counts: for an atom of degree 1 with no domain, its
/// arguments' terms.
std::vector<double> column_sizes(const Model& model, std::span<const double> columns);

/// The entries of each of the model's named expressions.
std::vector<std::vector<double>> named_values_at(const Model& model, std::span<const double> point);

/// How far each row must move to reach the cone. Of a matrix, the diagonal answers for all.
std::vector<double> cone_excesses(const ConeConstraint& cone, std::span<const double> columns);

double cost_at(const Model& model, std::span<const double> columns);
/// The sum of the sizes of the cost's terms, without its constant.
double cost_terms_at(const Model& model, std::span<const double> columns);

/// The worst violation of the agent's own sets and constraints, each relative to 1 + its largest term.
double violation_at(const Model& model, std::span<const double> columns);

/// Adds the gradient of the bilinear terms to `slopes`, which has one entry per column.
void add_product_slopes(const Model& model, std::span<const double> columns, std::span<double> slopes);

/// The chain rule: moves the slopes of the node columns onto the variables.
void pull_back(const Model& model, std::span<const double> columns, std::span<double> slopes);

bool is_inside_domains(const Model& model, std::span<const double> point);
/// Near the edge of a domain, slopes have no bound. This shortens a step so that no argument of such an atom
/// falls by over half, or rises by over 1 + itself.
void damp_step_in_domains(const Model& model, std::span<const double> from, std::span<double> to);

/// Moves a point that rounding has left just outside the domain of a log or a root to just inside it.
void nudge_into_domains(const Model& model, std::span<double> point);

}  // namespace saddlenet
