#pragma once

#include <memory>
#include <span>
#include <vector>

#include "agent/local/archive.hpp"
#include "agent/method/layout.hpp"
#include "agent/method/oracle.hpp"

namespace saddlenet {

/// An agent's own problem as the methods and the referee see it. Its rows are the layout's.
class Participant {
 public:
  virtual ~Participant() = default;

  /// These four are as in Oracle.
  [[nodiscard]] virtual const std::vector<Variable>& variables() const = 0;
  [[nodiscard]] virtual std::vector<double> initial() const = 0;
  virtual double value(std::span<const double> point, std::span<double> rows) = 0;
  virtual void project(std::span<double> point) = 0;

  [[nodiscard]] virtual const Layout& layout() const = 0;

  /// The rows and the subgradient together, for a step. Outside a domain they lead back into it.
  virtual void linearise(std::span<const double> point, std::span<const double> weights,
                         std::span<double> rows, std::span<double> slope) = 0;
  /// The worst relative violation of the agent's own constraints.
  virtual double violation(std::span<const double> point) = 0;
  /// An upper bound on how much the two players together could gain by leaving `point`, when the rows
  /// and the shared variables are charged at `charges` (one per entry). Where a variable has no bound,
  /// only points within about 1 + its size count.
  virtual double regret(std::span<const double> point, std::span<const double> charges) = 0;

  /// Typical magnitudes in the user's units, or 0 where the agent has nothing to go by.
  [[nodiscard]] virtual double cost_scale() const = 0;
  [[nodiscard]] virtual double entry_scale(int entry) const = 0;

  virtual void archive(Archive& archive) = 0;
};

/// Wraps an agent that a program supplies.
std::unique_ptr<Participant> make_supplied_participant(const AgentSetup& setup,
                                                       std::shared_ptr<Oracle> oracle);

}  // namespace saddlenet
