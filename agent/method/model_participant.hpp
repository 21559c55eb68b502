#pragma once

#include <memory>
#include <span>
#include <vector>

#include "agent/local/local_solver.hpp"
#include "agent/method/participant.hpp"
#include "agent/model/evaluate.hpp"

namespace saddlenet {

/// The answer to: minimise the charges on the rows and the shared variables, with or without the cost.
struct Reply {
  SolveStatus status = SolveStatus::kSolved;
  std::vector<double> point;
};

/// How an agent's problem behaves far out along a ray.
struct Ray {
  bool feasible = false;
  Drift cost;               ///< Of the players' own costs together.
  std::vector<Drift> rows;  ///< Negated for `>=`.
};

/// An agent that is given by a model, and so can also solve subproblems.
class ModelParticipant final : public Participant {
 public:
  explicit ModelParticipant(const AgentSetup& setup);

  [[nodiscard]] const std::vector<Variable>& variables() const override { return model_.variables; }
  [[nodiscard]] std::vector<double> initial() const override { return model_.initial; }
  double value(std::span<const double> point, std::span<double> rows) override;
  void project(std::span<double> point) override;

  [[nodiscard]] const Layout& layout() const override { return layout_; }
  void linearise(std::span<const double> point, std::span<const double> weights, std::span<double> rows,
                 std::span<double> slope) override;
  double violation(std::span<const double> point) override;
  double regret(std::span<const double> point, std::span<const double> charges) override;
  [[nodiscard]] double cost_scale() const override { return cost_scale_; }
  [[nodiscard]] double entry_scale(int entry) const override { return entry_scales_[entry]; }
  void archive(Archive& archive) override;

  /// For the method's own use; nothing else touches it.
  [[nodiscard]] LocalSolver& solver() { return solver_; }
  /// An entry's place among the solver's rows, or -1 if this agent only relays it.
  [[nodiscard]] int solver_row(int entry) const { return solver_rows_[entry]; }
  /// Whether the agent's problem has a solution while the others hold it to its scales.
  SolveStatus check_alone();

  /// Variables without bounds are kept within `reach` times their scale of `centre`. For `relaxed`, see
  /// LocalTerms.
  Reply reply(std::span<const double> charges, bool with_cost, std::span<const double> centre, double reach,
              bool relaxed = false);
  /// The charges at a point: prices times excesses, and the shared variables' charges times their values.
  Drift charge_at(std::span<const double> point, std::span<const double> charges);
  [[nodiscard]] bool has_open_sides() const;
  [[nodiscard]] bool bounds_cross() const;
  /// The largest variable, in units of its scale.
  [[nodiscard]] double extent(std::span<const double> point) const;
  /// Entries of the direction below `negligible` times their scale count as 0.
  [[nodiscard]] Ray ray(std::span<const double> direction, double negligible, double slack) const;

 private:
  void find_scales();
  void charge(LocalTerms& terms, std::span<const double> charges, std::span<const double> centre,
              double reach) const;
  double own_costs(std::span<const double> point);
  [[nodiscard]] double player_sign(int column) const;

  Model model_;
  Layout layout_;
  std::shared_ptr<const Program> program_;
  LocalSolver solver_;
  std::unique_ptr<LocalSolver> projector_;  ///< Only where the sets have no projection in closed form.
  std::vector<int> solver_rows_;
  std::vector<const Form*> forms_;  ///< Per row; null for a relay.
  std::vector<double> entry_scales_;
  double cost_scale_ = 0;
  bool simple_sets_;
  std::vector<double> columns_;
  std::vector<double> slopes_;
};

}  // namespace saddlenet
