#pragma once

#include <memory>
#include <span>
#include <vector>

#include "agent/shared/common/archive.hpp"
#include "agent/solver/subproblem/layout.hpp"
#include "agent/solver/subproblem/oracle.hpp"

namespace saddlenet {

/// An agent's figures at one point.
struct Evaluation {
  double cost = 0;
  double cost_terms = 0;  ///< The sum of the sizes of the cost's terms, without its constant.
  double violation = 0;   ///< The worst of its own constraints, relative.
  double fragility = 0;   ///< See fragility.hpp.
  std::vector<double> rows;
  std::vector<double> row_terms;  ///< Like cost_terms.
};

/// An agent's own problem as the methods and the termination test see it. Its rows are the layout's.
class Subproblem {
 public:
  virtual ~Subproblem() = default;

  /// These four are as in Oracle.
  [[nodiscard]] virtual const std::vector<Variable>& variables() const = 0;
  [[nodiscard]] virtual std::vector<double> initial() const = 0;
  virtual double value(std::span<const double> point, std::span<double> rows) = 0;
  virtual void project(std::span<double> point) = 0;

  /// Its own contributions, where value() gives the room that it holds too.
  virtual void planned_rows(std::span<const double> point, std::span<double> rows) = 0;

  /// Projects the end of a step, which may also be shortened to stay well inside the atoms' domains.
  virtual void project_step(std::span<const double> /*from*/, std::span<double> to) { project(to); }

  [[nodiscard]] virtual const Layout& layout() const = 0;

  /// The rows and the subgradient together, for a step. Outside a domain they lead back into it.
  virtual void linearise(std::span<const double> point, std::span<const double> weights,
                         std::span<double> rows, std::span<double> slope) = 0;
  virtual Evaluation evaluate(std::span<const double> point) = 0;
  /// This agent's term of the duality gap: an upper bound on how much the two players together could lower
  /// their Lagrangians at `multipliers` (one per entry) by leaving `point`. The bound need not be tighter
  /// than `allowance`. Infinite if there is no bound.
  virtual double suboptimality(std::span<const double> point, std::span<const double> multipliers,
                               double allowance) = 0;
  /// At least how far a row can vary within the variables' bounds; may be infinite.
  [[nodiscard]] virtual double row_range(int row) const = 0;

  /// Typical magnitudes in the user's units, or 0 where the agent has nothing to go by.
  [[nodiscard]] virtual double cost_scale() const = 0;
  [[nodiscard]] virtual double entry_scale(int entry) const = 0;

  virtual void archive(Archive& archive) = 0;
};

/// Wraps an agent that a program supplies.
std::unique_ptr<Subproblem> make_oracle_subproblem(const AgentSetup& setup, std::shared_ptr<Oracle> oracle);

}  // namespace saddlenet
