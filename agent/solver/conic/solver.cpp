#include "agent/solver/conic/solver.hpp"

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include "agent/solver/conic/active_set.hpp"
#include "agent/solver/conic/course.hpp"
#include "agent/solver/conic/fading.hpp"
#include "agent/solver/conic/resizing.hpp"

namespace saddlenet::conic {
namespace {

/// The share by which constraints may disagree. For a local solve that is half of the user's tolerance.
double leniency_at(double tolerance) { return 5 * tolerance; }

/// One solve from no start, in as many attempts as it takes.
class ColdSolve {
 public:
  ColdSolve(const Problem& problem, const Equilibration& sizes, DirectSystem& system, Scaling& scaling,
            double goal, double tolerance)
      : problem_(problem),
        given_sizes_(sizes),
        system_(system),
        scaling_(scaling),
        goal_(goal),
        tolerance_(tolerance) {}

  Solution run() {
    for (std::optional<int> place = 0; place;) {
      const Attempt& next = kCourse.at(*place);
      if (!prepare(next) || !attempt(kAttempts.at(next.settings))) {
        place = attempt_after(*place, is_curved(), best_.error);
      } else {
        place = !eased_ && is_narrowly_infeasible() && ease() ? std::optional(kEasedToEnd) : std::nullopt;
      }
    }
    if (best_.verdict == Verdict::kInfeasible || best_.verdict == Verdict::kImprovingRay) {
      best_.point = at_.point;
      (best_.verdict == Verdict::kInfeasible ? best_.point.z : best_.point.x) = std::move(certificate_);
    }
    return std::move(best_);
  }

 private:
  [[nodiscard]] bool is_curved() const { return problem_.is_curved(); }
  [[nodiscard]] const Problem& posed() const { return eased_ ? *eased_ : problem_; }
  [[nodiscard]] const Equilibration& sizes() const { return resized_ ? *resized_ : given_sizes_; }

  bool is_narrowly_infeasible() {
    return best_.verdict == Verdict::kInfeasible &&
           !proves_infeasible(problem_, certificate_, system_, leniency_at(tolerance_)).get();
  }

  /// False if that attempt cannot be made.
  bool prepare(const Attempt& next) {
    resized_.reset();
    eased_.reset();
    if (next.sizing != Sizing::kByMatrix) {
      resized_ = next.sizing == Sizing::kByRightSides ? sizes_by_right_sides(problem_)
                                                      : sizes_at(problem_, at_.point.x);
    }
    return !next.eased || ease();
  }

  bool ease() {
    std::vector<double> sides;
    if (ease_to_fit(leniency_at(tolerance_), problem_, calmest_, system_, sides).get()) {
      eased_ = problem_;
      eased_->b = std::move(sides);
    }
    return eased_.has_value();
  }

  void consider(const PrimalDual& point, double good_enough = 0) {
    const double error = check_optimality(problem_, point).relative();
    if (error < std::max(best_.error, good_enough) || best_.point.x.size() != point.x.size()) {
      best_.point = point;
      best_.error = error;
    }
  }

  void consider_faded(PrimalDual point) {
    if (is_curved() && best_.error > tolerance_) {
      const double cost = tolerance_ * check_optimality(problem_, point).cost_size;
      drop_faded_multipliers(posed(), cost, point, system_).get();
      consider(point);
    }
  }

  bool take_certificate() {
    Certificate found = find_certificate(posed(), sizes(), at_.point, system_).get();
    best_.verdict = found.verdict;
    certificate_ = std::move(found.vector);
    return found.verdict != Verdict::kInaccurate;
  }

  /// Returns the error of the best point afterwards.
  double polish(const PrimalDual& start) {
    constexpr int kPolishingSteps = 10;
    PrimalDual point = start;
    for (const bool fine : {false, true}) {
      const Settling found =
          settle_active_set(posed(), sizes(), system_, scaling_, kPolishingSteps, fine, point);
      if (found == Settling::kFailed && is_curved()) {
        consider_faded(point);
        // Where magnitudes differ widely, the usual regularisation throws the point off a curved face.
        point = start;
        continue;
      }
      if (found != Settling::kFailed) {
        // Below the goal the check cannot tell two points apart, and Newton's has more digits.
        consider(point, found == Settling::kSettled ? goal_ : 0);
      }
      if (found != Settling::kStalled || best_.error <= goal_) {
        break;
      }
    }
    return best_.error;
  }

  void iterate(const InteriorSettings& settings) {
    InteriorPoint method(posed(), sizes(), system_, settings, at_);
    method.start().get();
    AttemptWatch watch;
    bool polished = false;
    const bool first = calmest_.empty();
    for (;; ++best_.steps) {
      if (first && (watch.steps == 0 || is_calm(at_.mu, watch.least_mu))) {
        calmest_ = at_.point.x;
      }
      if (watch.steps == 0 || AttemptWatch::is_worth_checking(at_)) {
        consider(at_.point);
      }
      // Steps in double-double on a heavy factor are worth their cost only up to the tolerance.
      if (best_.error <= goal_ ||
          (best_.error <= tolerance_ && at_.fine && is_curved() && system_.is_heavy())) {
        polish(at_.point);
        return;
      }
      // Curved cones give the dual's last digits slowly, and Newton's method gives them at once.
      if (is_curved() && AttemptWatch::is_near(at_) && !std::exchange(polished, true) &&
          polish(at_.point) <= goal_) {
        return;
      }
      // A narrow certificate counts only once the iteration has come as near to feasible as it can.
      if (watch.steps == 0 ? take_certificate() && !is_narrowly_infeasible()
                           : watch.may_show_certificate(at_) && take_certificate()) {
        return;
      }
      best_.verdict = Verdict::kInaccurate;
      if (!watch.goes_on(at_, best_.error) || !method.step().get()) {
        break;
      }
    }
    consider(at_.point);
    if (!take_certificate()) {
      polish(PrimalDual(best_.point));
      consider_faded(at_.point);
    }
  }

  /// Returns whether it has reached a verdict.
  bool attempt(const InteriorSettings& settings) {
    iterate(settings);
    if (best_.verdict == Verdict::kInaccurate && best_.error <= tolerance_) {
      best_.verdict = Verdict::kOptimal;
    }
    return best_.verdict != Verdict::kInaccurate;
  }

  const Problem& problem_;
  const Equilibration& given_sizes_;
  DirectSystem& system_;
  Scaling& scaling_;
  double goal_;
  double tolerance_;
  InteriorState at_;
  Solution best_;
  std::vector<double> certificate_;
  std::vector<double> calmest_;  ///< See is_calm().
  std::optional<Equilibration> resized_;
  std::optional<Problem> eased_;
};

}  // namespace

Solver::Solver(Problem problem)
    : problem_(std::move(problem)), sizes_(equilibrate(problem_)), system_(problem_), scaling_(problem_) {}

Solver::Solver(const Solver& other)
    : problem_(other.problem_), sizes_(other.sizes_), system_(problem_), scaling_(problem_) {}

bool Solver::settle(PrimalDual& point, double tolerance) {
  // About what the interior-point method would cost.
  constexpr int kMostSteps = 30;
  // Beside one number this large, the others may count as settled while they are far off.
  constexpr double kOutsized = 1e6;
  const auto settle_with = [&](const Equilibration& sizes, bool fine) {
    return settle_active_set(problem_, sizes, system_, scaling_, kMostSteps, fine, point);
  };
  const auto is_outsized = [](double number) { return std::abs(number) > kOutsized; };
  const auto passes = [&] { return check_optimality(problem_, point).relative() <= tolerance; };
  thread_local PrimalDual start;
  if (is_curved()) {
    start = point;
  }
  const bool outsized =
      is_curved() && (std::ranges::any_of(point.x, is_outsized) || std::ranges::any_of(point.z, is_outsized));
  for (const bool fine : {false, true}) {
    const Settling found = settle_with(sizes_, fine);
    if (found == Settling::kFailed && !is_curved()) {
      return false;
    }
    if (found == Settling::kFailed) {
      point = start;
    } else if ((found == Settling::kSettled && !outsized) || passes()) {
      return true;
    }
  }
  if (!is_curved()) {
    return false;
  }
  point = start;
  if (settle_with(sizes_at(problem_, point.x), false) != Settling::kFailed && passes()) {
    return true;
  }
  // The last answer may have needed easing, which this one then needs too.
  point = start;
  Problem eased = problem_;
  return ease_to_fit(leniency_at(tolerance), problem_, point.x, system_, eased.b).get() &&
         settle_active_set(eased, sizes_, system_, scaling_, kMostSteps, false, point) != Settling::kFailed &&
         passes();
}

Solution Solver::solve(double goal, double tolerance) {
  return ColdSolve(problem_, sizes_, system_, scaling_, goal, tolerance).run();
}

}  // namespace saddlenet::conic
