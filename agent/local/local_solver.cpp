#include "agent/local/local_solver.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <utility>

#include "agent/local/minimise.hpp"

namespace saddlenet {
namespace {

// Firm penalties need few multiplier updates but change only a constraint or two per Newton step. So a
// solve that starts far from its answer begins low on this ladder.
constexpr std::array<Firmness, 6> kLadder{{
    {1e0, 1e0, 1e-1},
    {1e1, 4e0, 1e-2},
    {1e2, 2e1, 1e-3},
    {1e3, 7e1, 1e-4},
    {1e4, 3e2, 1e-5},
    {1e5, 1e3, 1e-6},
}};
constexpr int kTopLevel = kLadder.size() - 1;
constexpr int kUpdateLimit = 80;
constexpr int kFewSteps = 4;
constexpr int kManySteps = 24;
// With more limits than this, the way back from a lost descent is the central path rather than the ladder.
constexpr int kManyLimits = 200;

/// Chooses the firmness for each multiplier update of one solve.
class Climb {
 public:
  explicit Climb(int level) : level_(level) {}

  [[nodiscard]] Firmness firmness() const {
    const Firmness& rung = kLadder.at(level_);
    return {rung.straight * std::min(primal_boost_, kMostBoost),
            rung.curved * std::min(primal_boost_, kMostCurvedBoost), rung.proximal / dual_boost_};
  }
  [[nodiscard]] bool may_retreat() const { return level_ > 0 && !retreated_; }
  /// Whether the last update gained too little, so that the magnitudes deserve a fresh look.
  [[nodiscard]] bool struggling() const { return struggling_; }

  [[nodiscard]] bool hopeless() const { return lost_descents_ > kMostLostDescents; }

  /// After a descent that ran out of steps: to softer penalties, or to the firmest if `recovered` otherwise.
  void retreat(bool recovered) {
    level_ = recovered ? kTopLevel : std::max(0, level_ - 3);
    retreated_ = true;
  }

  /// The problem has changed, so its errors say nothing about the firmness.
  void hold() {
    struggling_ = true;
    last_primal_ = last_dual_ = std::numeric_limits<double>::infinity();
  }

  void advance(const Descent& descent, double primal, double dual, double tolerance) {
    constexpr double kGoodGain = 0.05;
    const bool primal_slow = primal > std::max(tolerance, kGoodGain * last_primal_);
    const bool dual_slow = dual > std::max(tolerance, kGoodGain * last_dual_);
    struggling_ = primal_slow || dual_slow;
    if (level_ < kTopLevel) {
      level_ = std::min(kTopLevel, level_ + (descent.steps <= kFewSteps ? 2 : 1));
    } else if (!descent.arrived) {
      // Newton's steps are lost in a narrow valley, which firmer penalties would narrow further.
      primal_boost_ = adjusted(primal_boost_, false, true);
      ++lost_descents_;
    } else {
      // Pushing both at once would ruin the conditioning, so the one that is content gives way.
      primal_boost_ = adjusted(primal_boost_, primal_slow, dual_slow && primal <= tolerance);
      dual_boost_ = adjusted(dual_boost_, dual_slow, primal_slow && dual <= tolerance);
    }
    last_primal_ = primal;
    last_dual_ = dual;
  }

 private:
  static constexpr int kMostLostDescents = 5;
  static constexpr double kMostBoost = 1e5;
  static constexpr double kMostCurvedBoost = 1e8;

  static double adjusted(double boost, bool slow, bool give_way) {
    constexpr double kLimit = 1e14;
    if (slow) {
      return std::min(boost * 10, kLimit);
    }
    return give_way ? std::max(boost / 10, 1e-2) : boost;
  }

  int level_;
  int lost_descents_ = 0;
  bool retreated_ = false;
  bool struggling_ = false;
  double primal_boost_ = 1;
  double dual_boost_ = 1;
  double last_primal_ = std::numeric_limits<double>::infinity();
  double last_dual_ = std::numeric_limits<double>::infinity();
};

LocalTerms plain_terms(const Program& program) {
  const std::vector<double> per_row(program.cost_row() - program.first_contribution_row);
  const std::vector<double> per_variable(program.variable_count);
  return {.price = per_row,
          .stiffness = per_row,
          .shift = per_row,
          .slope = per_variable,
          .pull = per_variable,
          .target = per_variable,
          .lower = {program.lower.begin(), program.lower.begin() + program.variable_count},
          .upper = {program.upper.begin(), program.upper.begin() + program.variable_count}};
}

}  // namespace

LocalSolver::LocalSolver(std::shared_ptr<const Program> program)
    : program_(std::move(program)),
      terms_(plain_terms(*program_)),
      lagrangian_(*program_, terms_),
      newton_(*program_),
      point_(program_->start.begin(), program_->start.begin() + program_->variable_count) {
  if (limits_cross()) {
    empty_ = true;
  }
}

void LocalSolver::start_from(std::span<const double> variables) {
  for (std::size_t i = 0; i < point_.size(); ++i) {
    point_[i] = std::min(std::max(variables[i], terms_.lower[i]), terms_.upper[i]);
    lagrangian_.position().point[i] = point_[i];
  }
}

bool LocalSolver::limits_cross() const {
  for (int row = 0; row < program_->first_cone_row; ++row) {
    if (program_->lower[row] > program_->upper[row]) {
      return true;
    }
  }
  return false;
}

bool LocalSolver::diverged() const {
  // This far beyond every magnitude in the model, its constants no longer register in a double.
  constexpr double kHorizon = 1e15;
  const std::vector<double>& point = lagrangian_.position().point;
  for (int i = 0; i < program_->variable_count; ++i) {
    const double wall = point[i] > 0 ? terms_.upper[i] : terms_.lower[i];
    if (std::abs(point[i]) > kHorizon * program_->scales[i] && std::isinf(wall)) {
      return true;
    }
  }
  return false;
}

bool LocalSolver::is_empty() {
  if (!empty_) {
    constexpr double kProofTolerance = 1e-11;
    LocalSolver bare(program_);
    bare.terms_.with_cost = false;
    empty_ = bare.iterate(kProofTolerance, true) == SolveStatus::kEmpty;
  }
  return *empty_;
}

void LocalSolver::follow_central_path() {
  // The corners end so nearly sharp that each limit is on the same side of its corner with and without.
  constexpr int kStages = 16;
  double smoothing = 1e-2;
  for (int stage = 0; stage < kStages; ++stage, smoothing /= 10) {
    // Soft penalties at first let the point leave the limits on which the last answer sat.
    Firmness firmness = kLadder.at(std::min(stage, kTopLevel));
    firmness.proximal = 0;
    firmness.smoothing = smoothing;
    lagrangian_.set_firmness(firmness, false);
    newton_steps_ += recentre(lagrangian_, newton_);
    lagrangian_.update_multipliers();
  }
}

SolveStatus LocalSolver::iterate(double tolerance, bool seek_proof) {
  // After this many updates, rounding is the likely obstacle and a somewhat larger error will do.
  constexpr int kPatientUpdates = 12;
  constexpr double kLeeway = 30;
  constexpr double kNearlyFeasible = 1e-3;
  Climb climb(first_level_);
  lagrangian_.begin();
  for (int update = 0; update < kUpdateLimit && !climb.hopeless(); ++update) {
    if (seek_proof) {
      // A proof must rest on the data, not on values that long steps have worn.
      lagrangian_.begin();
    }
    lagrangian_.set_firmness(climb.firmness(), climb.struggling());
    const int step_limit = climb.may_retreat() ? kManySteps : 4 * kManySteps + program_->size() / 4;
    const Descent descent = minimise(lagrangian_, newton_, tolerance, step_limit);
    newton_steps_ += descent.steps;
    if (update == 0 && (descent.steps <= kFewSteps || descent.steps > kManySteps / 2)) {
      first_level_ = std::clamp(first_level_ + (descent.steps <= kFewSteps ? 2 : -1), 0, kTopLevel);
    }
    if (!descent.arrived && climb.may_retreat()) {
      const bool smooth = program_->first_cone_row > kManyLimits && !lagrangian_.is_saddle() && !seek_proof;
      if (smooth) {
        follow_central_path();
        first_level_ = kTopLevel;
      }
      climb.retreat(smooth);
      continue;
    }
    const double dual = lagrangian_.gradient_error(false);
    if (!std::isfinite(dual)) {
      return SolveStatus::kNotFinite;
    }
    if (seek_proof && lagrangian_.proves_empty()) {
      return SolveStatus::kEmpty;
    }
    const double primal = lagrangian_.update_multipliers();
    error_ = std::max(primal, dual);
    if (diverged()) {
      return SolveStatus::kUnbounded;
    }
    // While constraints are still far from met, arguments beyond their knees mean nothing.
    if (primal < kNearlyFeasible && lagrangian_.move_knees()) {
      error_ = 1;
      climb.hold();
      continue;
    }
    if (primal < kNearlyFeasible && lagrangian_.overflows()) {
      return SolveStatus::kNotFinite;
    }
    if (error_ <= tolerance * (update < kPatientUpdates ? 1 : kLeeway)) {
      return SolveStatus::kSolved;
    }
    climb.advance(descent, primal, dual, tolerance);
  }
  return SolveStatus::kInexact;
}

SolveStatus LocalSolver::solve(double tolerance) {
  if (empty_.value_or(false)) {
    return SolveStatus::kEmpty;
  }
  const SolveStatus status = iterate(tolerance, false);
  if (status != SolveStatus::kSolved && is_empty()) {
    return SolveStatus::kEmpty;
  }
  if (status == SolveStatus::kSolved || status == SolveStatus::kInexact) {
    for (std::size_t i = 0; i < point_.size(); ++i) {
      point_[i] = std::clamp(lagrangian_.position().point[i], terms_.lower[i], terms_.upper[i]);
    }
  }
  return status;
}

void LocalSolver::archive(Archive& archive) {
  archive(lagrangian_, error_, first_level_, empty_);
  archive.fixed(point_);
  Archive::expect(first_level_ >= 0 && first_level_ <= kTopLevel);
}

}  // namespace saddlenet
