#pragma once

#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "agent/solver/local/model_solver.hpp"
#include "agent/solver/subproblem/auxiliary_problem.hpp"
#include "agent/solver/subproblem/holding.hpp"
#include "agent/solver/subproblem/subproblem.hpp"
#include "agent/solver/subproblem/typical_sizes.hpp"

namespace saddlenet {

/// A minimiser of the weighted sum of the rows, with or without the cost.
struct BestResponse {
  SolveStatus status = SolveStatus::kSolved;
  std::vector<double> point;
};

/// An agent that is given by a model, and so can also solve subproblems.
class ModelSubproblem final : public Subproblem {
 public:
  struct Compiled;

  /// Compiles `setup.source`; throws InputError if that fails.
  explicit ModelSubproblem(const AgentSetup& setup);
  /// With a model that stands in for `setup.source`.
  ModelSubproblem(const AgentSetup& setup, Model model)
      : ModelSubproblem(setup, std::move(model), Purpose::kSolve, 0) {}
  /// The same agent's part in an auxiliary problem, whose setup this is.
  ModelSubproblem(const AgentSetup& setup, const ModelSubproblem& original, Purpose purpose);

  [[nodiscard]] const std::vector<Variable>& variables() const override { return variables_; }
  [[nodiscard]] std::vector<double> initial() const override;
  double value(std::span<const double> point, std::span<double> rows) override;
  void planned_rows(std::span<const double> point, std::span<double> rows) override;
  void project(std::span<double> point) override;
  void project_step(std::span<const double> from, std::span<double> to) override;

  [[nodiscard]] const Layout& layout() const override { return layout_; }
  void linearise(std::span<const double> point, std::span<const double> weights, std::span<double> rows,
                 std::span<double> slope) override;
  Evaluation evaluate(std::span<const double> point) override;
  double suboptimality(std::span<const double> point, std::span<const double> multipliers,
                       double allowance) override;
  [[nodiscard]] double row_range(int row) const override { return ranges_[row]; }
  [[nodiscard]] double cost_scale() const override { return cost_scale_; }
  [[nodiscard]] double entry_scale(int entry) const override { return entry_scales_[entry]; }
  void archive(Archive& archive) override;
  void trace(Footprint& footprint) const;

  [[nodiscard]] Bound<Compiled> bind() const;
  [[nodiscard]] int variable_count() const { return variable_count_; }
  /// As read_variables().
  void read_point(std::span<const double> unknowns, std::span<double> point) const;
  /// A row as Entry::excess() gives it.
  [[nodiscard]] Form excess_form(int row) const;
  /// Of the responses so far, as in work.hpp. The coordinator's allowance for them goes by the model's size,
  /// so this is less what the real factor and the cones add to that allowance.
  [[nodiscard]] std::int64_t work() const { return work_; }

  /// An entry's place among the solver's links, or -1 for a row that this agent only relays.
  [[nodiscard]] int link_of(int entry) const { return link_of_[entry]; }
  [[nodiscard]] LocalTerms plain_terms() const;
  /// From now on, responses meet these shared entries' terms through those forms of the shared variables.
  void link_through(std::span<const int> entries, std::vector<Form> forms);
  void unlink() { relinked_.reset(); }
  /// Solves from the last response. Leaves `point` alone unless it finds one.
  SolveStatus respond(const LocalTerms& terms, double tolerance, std::vector<double>& point);
  /// Of the last response: an entry's multiplier; the checked bound on its error in cost; and whether it is
  /// at least near enough to go on from.
  [[nodiscard]] double response_price(int entry) {
    return (solver_ ? *solver_ : solver()).price(response_, link_of_[entry]);
  }
  double response_gap(const LocalTerms& terms) { return responder().check(terms, response_).gap; }
  bool responded_roughly(const LocalTerms& terms);
  /// Whether the agent's problem has a solution while the others hold it to its scales.
  SolveStatus check_alone();

  /// Variables without bounds are kept within `reach` times their size of `centre`.
  BestResponse best_response(std::span<const double> multipliers, bool with_cost,
                             std::span<const double> centre, double reach);
  [[nodiscard]] bool has_open_sides() const;
  [[nodiscard]] bool bounds_cross() const;
  [[nodiscard]] bool holds_equality() const { return holding_ && holding_->binds_equality; }
  /// As in Outcome.
  [[nodiscard]] bool is_outsized() const { return outsized_; }

  /// The values of its named expressions, but for those that have none at this point.
  [[nodiscard]] std::vector<NamedValues> expressions(std::span<const double> point) const;
  /// The multipliers of its own bounds and constraints, where `prices` (one per entry) make `point` its best.
  /// Empty if it finds none.
  std::vector<NamedValues> own_multipliers(std::span<const double> point, std::span<const double> prices);
  /// Those of the tagged rows of a conic form of the model. All others are 0.
  [[nodiscard]] std::vector<NamedValues> name_multipliers(std::span<const TaggedRows> tagged,
                                                          std::span<const double> z) const;

  /// In an auxiliary problem: removes from a point what only helped to find it, which is the slacks of
  /// kShortfall, and the rounding noise of kRay.
  void strip(std::span<double> point) const;

  /// What agents of one model have alike, but for some numbers.
  struct Compiled {
    Model model;
    std::vector<ModelLink> links;
    std::vector<int> contributions;  ///< Per row: its place among the model's; -1 for a relay.
    std::vector<int> entries;        ///< Per row: its place in that contribution.

    [[nodiscard]] const Form* form(int row) const {
      return contributions[row] < 0 ? nullptr : &model.contributions[contributions[row]].rows[entries[row]];
    }
  };

 private:
  static constexpr double kResponseTolerance = 1e-9;

  ModelSubproblem(const AgentSetup& setup, Model model, Purpose purpose, int user_columns);
  /// Has it hold room, if it must.
  Model& held_model(const AgentSetup& setup, Model& model);
  std::shared_ptr<Compiled> find_links(const AgentSetup& setup, Model model);
  ModelSolver& solver();
  ModelSolver& responder() { return relinked_ ? *relinked_ : solver(); }
  void weigh_factor();
  void find_scales(const PublicData& public_data);
  /// These prices, with weak penalties around the point. It leaves the point's columns filled.
  LocalTerms proximal_terms(std::span<const double> point, std::span<const double> prices);
  /// At the columns that were last filled.
  [[nodiscard]] double cost_at_stake() const;
  [[nodiscard]] double link_size(int entry, double amount) const;
  double players_cost(std::span<const double> point, const LocalTerms& terms, std::span<const Player> players,
                      std::span<double> amounts);
  /// With each player's own cost positive.
  [[nodiscard]] std::vector<double> opposed_slopes(std::span<const Player> players) const;

  Purpose purpose_;
  int user_columns_;
  double own_tolerance_;
  std::shared_ptr<const Layout> shared_layout_;
  const Layout& layout_ = *shared_layout_;
  std::vector<int> link_of_;
  std::unique_ptr<Holding> holding_;
  std::vector<Variable> variables_;
  int variable_count_;
  bool simple_sets_;
  Flyweight<Compiled> compiled_;
  std::int64_t size_ = 0;
  std::int64_t work_ = 0;
  std::int64_t factor_work_ = -1;          ///< Found at the first response.
  std::optional<ModelSolver> solver_;      ///< A method that solves no subproblems may never need it.
  std::unique_ptr<ModelSolver> relinked_;  ///< It has the same unknowns and rows.
  LocalState response_;
  bool responded_ = false;  ///< Until then, best responses may leave their state in response_.
  std::unique_ptr<LocalSolver> projector_;  ///< Only where the sets have no projection in closed form.
  LocalState projection_;
  std::vector<double> entry_scales_;
  std::vector<double> ranges_;
  std::unique_ptr<const TypicalSizes> sizes_;  ///< Only where a point may be fragile.
  double cost_scale_ = 0;
  bool outsized_ = false;
  bool has_domains_ = false;
  bool domains_bind_ = false;  ///< The bounds alone do not keep the atoms' arguments inside.
  /// Room for the work of one call.
  static inline thread_local std::vector<double> columns_;
  static inline thread_local std::vector<double> slopes_;
};

SADDLENET_OUTLINE(ModelSubproblem::Compiled, model, links, contributions, entries)

inline Bound<ModelSubproblem::Compiled> ModelSubproblem::bind() const { return compiled_.bind(); }

}  // namespace saddlenet
