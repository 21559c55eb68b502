#include "agent/model/implied_bounds.hpp"

#include <algorithm>
#include <cmath>

#include "agent/base/numeric/sparse_rows.hpp"

namespace saddlenet {
namespace {

/// Of a rotated cone, |(y - t, 2x)| <= y + t, these are 2y and 2t.
void add_rotated_edges(const Form& head, std::span<const Form> tail, std::vector<Form>& edges) {
  for (const Form& entry : tail) {
    // Otherwise this would be quadratic in the length of a long head.
    for (int sign = -1; sign <= 1 && head.terms.size() <= 4 * entry.terms.size(); sign += 2) {
      if (Form rest = head - sign * entry; rest.terms.size() < head.terms.size()) {
        edges.push_back(std::move(rest));
      }
    }
  }
}

void add_edges(const ConeConstraint& cone, std::vector<Form>& edges) {
  if (cone.kind == conic::ConeKind::kSecondOrder) {
    add_rotated_edges(cone.rows.front(), std::span(cone.rows).subspan(1), edges);
  } else if (cone.kind == conic::ConeKind::kSemidefinite) {
    for (int i = 0; i < conic::side_of(cone.rows.size()); ++i) {
      edges.push_back(cone.rows[conic::triangle_place(i, i)]);
    }
  } else {
    edges.push_back(cone.rows[1]);
    edges.push_back(cone.rows[cone.kind == conic::ConeKind::kPower ? 0 : 2]);
  }
}

/// For a row that holds a norm below something.
void add_edges(const Model& model, const Form& left, const Form& right, std::vector<Form>& edges) {
  for (const Form* side : {&left, &right}) {
    for (const auto& [column, coefficient] : side->terms) {
      const int node = column - model.variable_count();
      if (node >= 0 && model.nodes[node].atom == &atoms::kNorm2) {
        const Form room = 1 / std::abs(coefficient) * (right - left) + column_form(column);
        add_rotated_edges(room, model.nodes[node].arguments, edges);
        return;
      }
    }
  }
}

}  // namespace

std::vector<Form> edges_of(const Model& model) {
  std::vector<Form> edges;
  for (const ConeConstraint& cone : model.cones) {
    add_edges(cone, edges);
  }
  for (const Node& node : model.nodes) {
    // A high power is smooth at 0.
    if (node.atom != &atoms::kPower) {
      for_each_restricted(node, [&](const Form& argument, Domain /*domain*/) { edges.push_back(argument); });
    }
  }
  for (const Constraint& constraint : model.constraints) {
    for (std::size_t row = 0; !model.nodes.empty() && row < constraint.left.size(); ++row) {
      add_edges(model, constraint.left[row], constraint.right[row], edges);
    }
  }
  std::erase_if(edges, [](const Form& edge) { return edge.terms.empty(); });
  return edges;
}

bool may_reach_edge(const Model& model) {
  const std::vector<Form> edges = edges_of(model);
  const std::vector<Interval> columns = edges.empty() ? std::vector<Interval>() : column_intervals(model);
  return std::ranges::any_of(edges, [&](const Form& edge) { return interval_of(edge, columns).low <= 0; });
}

ImpliedBounds::ImpliedBounds(const Model& model) : columns_(column_intervals(model)) {
  for (const Form& edge : edges_of(model)) {
    require(-1 * edge);
  }
  for (const Constraint& constraint : model.constraints) {
    for (std::size_t row = 0; row < constraint.left.size(); ++row) {
      require(constraint.left[row] - constraint.right[row]);
      if (constraint.equality) {
        require(-1 * rows_.back());
      }
    }
  }
  propagate();
}

void ImpliedBounds::propagate() {
  constexpr int kMostPasses = 6;
  bool changed = true;
  for (int pass = 0; pass < kMostPasses && changed; ++pass) {
    changed = std::ranges::count_if(rows_, [&](const Form& row) { return tighten(row); }) > 0;
  }
}

// Each term may rise only by what the others leave at their least.
bool ImpliedBounds::tighten(const Form& row) {
  constexpr double kRounding = 1e-15;
  const auto least_end = [&](const Term& term) {
    return term.coefficient > 0 ? columns_[term.column].low : columns_[term.column].high;
  };
  SizedSum least;
  least.add(row.constant);
  int endless = 0;
  for (const Term& term : row.terms) {
    const bool finite = std::isfinite(least_end(term));
    least.add(finite ? term.coefficient * least_end(term) : 0);
    endless += finite ? 0 : 1;
  }
  // Beside a bound that means "none", the other terms have no digits left.
  constexpr double kOutsized = 1e12;
  if (endless > 1 || !(least.size < kOutsized)) {
    return false;
  }
  const double room = std::abs(least.value) <= kRounding * least.size ? 0 : -least.value;
  bool changed = false;
  for (const Term& term : row.terms) {
    const double from = least_end(term);
    if (std::isfinite(from) && (endless > 0 || room < 0)) {
      continue;
    }
    const double limit = (std::isfinite(from) ? from : 0) + room / term.coefficient;
    double& bound = term.coefficient > 0 ? columns_[term.column].high : columns_[term.column].low;
    if (term.coefficient > 0 ? limit < bound : limit > bound) {
      bound = limit;
      changed = true;
    }
  }
  return changed;
}

}  // namespace saddlenet
