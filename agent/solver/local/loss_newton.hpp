// The proximal Newton method (Lee, Sun and Saunders, 2014) for a subproblem whose cost holds a Loss. Each
// step solves the subproblem with the loss's second-order expansion in its place, which is small however many
// rows there are. The expansion enters as further links, so it keeps every other part of the model as it is.
//
// Steps are damped as by Levenberg and Marquardt. Where they do not settle, as along a ray, the loss is
// written out in cones, and stays so for that state.
#pragma once

#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "agent/solver/local/local_solver.hpp"

namespace saddlenet {

/// Its calls mean what LocalSolver's do. A state's unknowns end with the expansions' centres and the damping.
class LossNewton {
 public:
  /// Null unless the cost holds a loss that it can keep smooth.
  static std::unique_ptr<LossNewton> of(const Model& model, std::span<const ModelLink> links, bool tagging);

  /// With `may_lag`, an expansion is kept while its error is small against the step from the last state.
  SolveStatus solve(const LocalTerms& terms, double tolerance, LocalState& state, bool may_lag);
  /// Of the true cost.
  conic::OptimalityError check(const LocalTerms& terms, const LocalState& state);
  bool fits(const LocalState& state);

  /// The solver in which the state's links and multipliers have their places.
  LocalSolver& solver_of(const LocalState& state) {
    return is_written_out(state) ? written_out() : *step_solver_;
  }
  [[nodiscard]] const std::vector<TaggedRows>& tags_of(const LocalState& state) const {
    return is_written_out(state) ? written_tags_ : step_tags_;
  }
  [[nodiscard]] std::int64_t linear_solves() const { return linear_solves_; }

 private:
  struct Part {
    std::shared_ptr<const Loss> loss;
    double weight = 0;
    std::vector<Form> arguments;

    [[nodiscard]] std::vector<double> at(std::span<const double> unknowns) const;
  };
  using Expansions = std::vector<Loss::Expansion>;

  LossNewton(Model model, std::span<const ModelLink> links, bool tagging);

  [[nodiscard]] LoweredModel lowered_with(const Model& model, std::span<const ModelLink> links,
                                          std::vector<TaggedRows>& tags) const;
  LocalSolver& written_out();
  [[nodiscard]] bool is_written_out(const LocalState& state) const { return state.x.size() > state_size_; }

  void rebuild(double damping);
  /// Takes up the state's expansions, and returns the state without them.
  LocalState resume(const LocalState& state);
  [[nodiscard]] LocalState with_expansions(LocalState step) const;
  [[nodiscard]] LocalTerms with_expansions(LocalTerms terms) const;

  [[nodiscard]] bool lags_little(const LocalState& step, const LocalState& before) const;
  /// What the step's point could gain on the true losses, beyond what it could on their expansions.
  [[nodiscard]] double gap_at(const LocalState& step) const;
  [[nodiscard]] double losses_at_centres() const;
  /// Whether the true losses, expanded at the step's point, leave it a share of the gain that was promised.
  [[nodiscard]] bool gains(const Expansions& reached, double damping) const;
  std::optional<SolveStatus> iterate(const LocalTerms& terms, double tolerance, LocalState& state,
                                     bool may_lag);

  Model whole_;
  Model rest_;  ///< Without the parts in its cost.
  std::vector<ModelLink> links_;
  bool tagging_;
  std::vector<Part> parts_;
  std::size_t state_size_ = 0;
  std::size_t tail_size_ = 1;
  std::size_t row_count_ = 0;
  double least_cost_ = 0;  ///< About one row's. A gap counts against it where the fit is perfect.
  std::int64_t linear_solves_ = 0;

  Expansions expansions_;
  double damping_ = 0;
  std::vector<LinkTerms> expansion_terms_;
  std::optional<LocalSolver> step_solver_;
  std::vector<TaggedRows> step_tags_;
  std::optional<LocalSolver> written_solver_;
  std::vector<TaggedRows> written_tags_;
};

}  // namespace saddlenet
