#include "agent/solver/conic/solver.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "agent/solver/conic/active_set.hpp"

namespace saddlenet::conic {

Solver::Solver(Problem problem)
    : problem_(std::move(problem)), sizes_(equilibrate(problem_)), system_(problem_), scaling_(problem_) {}

Solver::Solver(const Solver& other)
    : problem_(other.problem_), sizes_(other.sizes_), system_(problem_), scaling_(problem_) {}

bool Solver::settle(PrimalDual& point, double tolerance) {
  // About what the interior-point method would cost.
  constexpr int kMostSteps = 30;
  thread_local PrimalDual start;
  if (is_curved()) {
    start = point;
  }
  for (const bool fine : {false, true}) {
    const Settling found = settle_active_set(problem_, sizes_, system_, scaling_, kMostSteps, fine, point);
    if (found == Settling::kFailed && is_curved()) {
      point = start;
      continue;
    }
    if (found != Settling::kStalled || check_optimality(problem_, point).relative() <= tolerance) {
      return found != Settling::kFailed;
    }
  }
  return false;
}

void Solver::consider(const PrimalDual& point, Solution& best, double good_enough) const {
  const double error = check_optimality(problem_, point).relative();
  if (error < std::max(best.error, good_enough) || best.point.x.size() != point.x.size()) {
    best.point = point;
    best.error = error;
  }
}

bool Solver::take_certificate(const PrimalDual& point, Solution& best) {
  Certificate found = find_certificate(problem_, sizes_, point, system_).get();
  if (found.verdict == Verdict::kInaccurate) {
    return false;
  }
  best.verdict = found.verdict;
  best.point = point;
  (found.verdict == Verdict::kInfeasible ? best.point.z : best.point.x) = std::move(found.vector);
  return true;
}

double Solver::polish(const PrimalDual& start, double goal, Solution& best) {
  constexpr int kPolishingSteps = 10;
  PrimalDual point = start;
  for (const bool fine : {false, true}) {
    const Settling found =
        settle_active_set(problem_, sizes_, system_, scaling_, kPolishingSteps, fine, point);
    if (found == Settling::kFailed && is_curved()) {
      // Where magnitudes differ widely, the usual regularisation throws the point off a curved face.
      point = start;
      continue;
    }
    if (found != Settling::kFailed) {
      // Below the goal the check cannot tell two points apart, and Newton's has more digits.
      consider(point, best, found == Settling::kSettled ? goal : 0);
    }
    if (found != Settling::kStalled || best.error <= goal) {
      break;
    }
  }
  return best.error;
}

void Solver::attempt(const InteriorSettings& settings, double goal, Solution& best) {
  InteriorState at;
  InteriorPoint method(problem_, sizes_, system_, settings, at);
  method.start().get();
  AttemptWatch watch;
  bool polished = false;
  for (;; ++best.steps) {
    if (watch.steps == 0 || AttemptWatch::is_worth_checking(at)) {
      consider(at.point, best);
    }
    if (best.error <= goal) {
      polish(at.point, goal, best);
      return;
    }
    // Curved cones give the dual's last digits slowly, and Newton's method gives them at once.
    if (is_curved() && AttemptWatch::is_near(at) && !std::exchange(polished, true) &&
        polish(at.point, goal, best) <= goal) {
      return;
    }
    if ((watch.steps == 0 || watch.may_show_certificate(at)) && take_certificate(at.point, best)) {
      return;
    }
    if (!watch.goes_on(at, best.error) || !method.step().get()) {
      break;
    }
  }
  consider(at.point, best);
  if (!take_certificate(at.point, best)) {
    polish(PrimalDual(best.point), goal, best);
  }
}

Solution Solver::solve(double goal, double tolerance) {
  Solution best;
  for (const InteriorSettings& settings : kAttempts) {
    attempt(settings, goal, best);
    if (best.verdict != Verdict::kInaccurate) {
      break;
    }
    if (best.error <= tolerance) {
      best.verdict = Verdict::kOptimal;
      break;
    }
  }
  return best;
}

}  // namespace saddlenet::conic
