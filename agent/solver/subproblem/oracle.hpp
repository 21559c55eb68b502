#pragma once

#include <span>
#include <vector>

#include "agent/model/model.hpp"

namespace saddlenet {

/// All that `subgradient` needs of an agent. A point lays out `variables()` by their offsets; the rows
/// are those of every coupling in PublicData order, as written (no rhs, not negated for `>=`).
class Oracle {
 public:
  virtual ~Oracle() = default;

  /// The agent's own variables, then every shared variable in order.
  [[nodiscard]] virtual const std::vector<Variable>& variables() const = 0;
  [[nodiscard]] virtual std::vector<double> initial() const = 0;
  /// Returns the cost at `point`, and overwrites `rows` with the contributions.
  virtual double value(std::span<const double> point, std::span<double> rows) = 0;
  /// Overwrites `slope` with a subgradient of cost + weights . rows (a supergradient for `max` variables).
  virtual void subgradient(std::span<const double> point, std::span<const double> weights,
                           std::span<double> slope) = 0;
  /// Moves `point` to the nearest point of the agent's set.
  virtual void project(std::span<double> point) = 0;
};

}  // namespace saddlenet
