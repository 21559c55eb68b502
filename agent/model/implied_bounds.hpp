// Bounds that a model's constraints imply, by propagation along its rows, and the entries of its cones that
// they leave no room above 0.
#pragma once

#include <utility>
#include <vector>

#include "agent/model/interval.hpp"

namespace saddlenet {

/// The forms that a cone or a domain keeps from being negative, and at whose 0 it has a smaller face.
std::vector<Form> edges_of(const Model& model);

/// Whether the variables' own bounds let one of those be 0.
bool may_reach_edge(const Model& model);

class ImpliedBounds {
 public:
  explicit ImpliedBounds(const Model& model);

  /// Adds the constraint form <= 0. It takes effect in propagate().
  void require(Form form) { rows_.push_back(std::move(form)); }
  void propagate();

  [[nodiscard]] Interval of(const Form& form) const { return interval_of(form, columns_); }
  [[nodiscard]] Interval of(int column) const { return columns_[column]; }

 private:
  bool tighten(const Form& row);

  std::vector<Interval> columns_;
  std::vector<Form> rows_;
};

}  // namespace saddlenet
