// A LocalSolver for a model with its cost, which keeps any Loss in that cost smooth.
#pragma once

#include <memory>
#include <optional>
#include <span>

#include "agent/solver/local/loss_newton.hpp"

namespace saddlenet {

class ModelSolver {
 public:
  /// With `tagging`, as in lower_with_tags().
  ModelSolver(const Model& model, std::span<const ModelLink> links, bool tagging = false)
      : newton_(LossNewton::of(model, links, tagging)) {
    if (!newton_) {
      LoweredModel lowered = tagging ? lower_with_tags(model, links) : lower_model(model, links, true);
      tags_ = std::move(lowered.tagged);
      plain_.emplace(std::move(lowered));
    }
  }

  /// A method whose next solve follows on from this one says `may_lag`: see LossNewton.
  SolveStatus solve(const LocalTerms& terms, double tolerance, LocalState& state, bool may_lag = false) {
    return plain_ ? plain_->solve(terms, tolerance, state) : newton_->solve(terms, tolerance, state, may_lag);
  }
  conic::OptimalityError check(const LocalTerms& terms, const LocalState& state) {
    return plain_ ? plain_->check(terms, state) : newton_->check(terms, state);
  }
  /// Only auxiliary problems need this, and their costs hold no loss.
  double gap_behind_rounding(const LocalTerms& terms, const LocalState& state) {
    return plain_ ? plain_->gap_behind_rounding(terms, state) : HUGE_VAL;
  }

  [[nodiscard]] double price(const LocalState& state, int link) const {
    return solver_of(state).price(state, link);
  }
  [[nodiscard]] double amount(const LocalState& state, int link) const {
    return solver_of(state).amount(state, link);
  }
  [[nodiscard]] const std::vector<TaggedRows>& tags(const LocalState& state) const {
    return plain_ ? tags_ : newton_->tags_of(state);
  }

  [[nodiscard]] bool kept_bounds() const { return plain_ && plain_->kept_bounds(); }
  [[nodiscard]] std::int64_t linear_solves() const {
    return plain_ ? plain_->linear_solves() : newton_->linear_solves();
  }
  [[nodiscard]] StepShape step_shape() const {
    return plain_ ? plain_->step_shape() : StepShape{.curved = true};
  }
  [[nodiscard]] bool fits(const LocalState& state) const {
    return plain_ ? plain_->fits(state) : newton_->fits(state);
  }
  void trace(Footprint& footprint) const {
    if (plain_) {
      plain_->trace(footprint);
    }
  }

 private:
  [[nodiscard]] const LocalSolver& solver_of(const LocalState& state) const {
    return plain_ ? *plain_ : newton_->solver_of(state);
  }

  std::unique_ptr<LossNewton> newton_;
  std::optional<LocalSolver> plain_;
  std::vector<TaggedRows> tags_;
};

}  // namespace saddlenet
