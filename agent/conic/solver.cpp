#include "agent/conic/solver.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "agent/conic/active_set.hpp"

namespace saddlenet::conic {
namespace {

/// The later attempts are for the few problems on which rounding stops the first.
constexpr std::array<InteriorSettings, 3> kAttempts{{
    {},
    {.regularisation = kFineRegularisation, .most_refinements = 0},
    {.regularisation = kFineRegularisation, .most_refinements = 0, .step_share = 0.9, .start_size = 1e4},
}};

/// The vector without its entries below `share` of the largest, each measured by its weight.
template <class Weight>
std::vector<double> leading_part(std::vector<double> vector, double share, Weight weight) {
  double largest = 0;
  for (std::size_t i = 0; i < vector.size(); ++i) {
    largest = std::max(largest, std::abs(vector[i]) * weight(i));
  }
  for (std::size_t i = 0; i < vector.size(); ++i) {
    vector[i] = std::abs(vector[i]) * weight(i) < share * largest ? 0 : vector[i];
  }
  return vector;
}

}  // namespace

Solver::Solver(Problem problem)
    : problem_(std::move(problem)), sizes_(equilibrate(problem_)), system_(problem_), scaling_(problem_) {}

void Solver::prefetch() const {
  saddlenet::prefetch(problem_.q, problem_.b, problem_.cones, problem_.P.starts, problem_.P.columns,
                      problem_.P.values, problem_.A.starts, problem_.A.columns, problem_.A.values,
                      sizes_.columns, sizes_.rows, scaling_.diagonal);
  system_.prefetch();
}

bool Solver::settle(PrimalDual& point, double tolerance) {
  // About what the interior-point method would cost.
  constexpr int kMostSteps = 30;
  const PrimalDual start = is_curved() ? point : PrimalDual{};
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

// The iterate is a certificate that has grown far, plus a part that has stayed bounded.
bool Solver::find_certificate(const PrimalDual& point, Solution& best) const {
  for (const double share : {0.0, 1e-12, 1e-9, 1e-6, 1e-3}) {
    std::vector<double> z = leading_part(point.z, share, [&](std::size_t row) {
      return sizes_.rows[row] > 0 ? sizes_.rows[row] : std::abs(problem_.b[row]);
    });
    if (proves_infeasible(problem_, z)) {
      best.verdict = Verdict::kInfeasible;
      best.point = {point.x, std::move(z)};
      return true;
    }
    std::vector<double> ray =
        leading_part(point.x, share, [&](std::size_t j) { return 1 / sizes_.columns[j]; });
    if (is_improving_ray(problem_, ray)) {
      best.verdict = Verdict::kImprovingRay;
      best.point = {std::move(ray), point.z};
      return true;
    }
  }
  return false;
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
  constexpr int kMostSteps = 200;
  constexpr int kPatience = 12;
  // Rises of mu: where a certificate may show, and beyond which it gains no more digits.
  constexpr double kGrowth = 1e2;
  constexpr double kOutgrown = 1e24;
  // Shares of the size of x'z: where a check may pass, where the active faces usually show, and where mu is
  // lost in rounding.
  constexpr double kWorthChecking = 1e-7;
  constexpr double kNear = 1e-9;
  constexpr double kExhausted = 1e-15;
  InteriorPoint method(problem_, sizes_, system_, settings);
  double least_mu = method.mu();
  double marked_mu = method.mu();
  double marked_error = HUGE_VAL;
  bool polished = false;
  int idle = 0;
  for (int count = 0; count < kMostSteps && idle < kPatience && method.mu() < kOutgrown * least_mu;
       ++count, ++best.steps) {
    const double work = method.magnitudes().primal * method.magnitudes().dual;
    if (count == 0 || method.mu() < kWorthChecking * work) {
      consider(method.point(), best);
    }
    if (best.error <= goal) {
      polish(method.point(), goal, best);
      return;
    }
    // Curved cones give the dual's last digits slowly, and Newton's method gives them at once.
    if (is_curved() && method.mu() < kNear * work && !std::exchange(polished, true) &&
        polish(method.point(), goal, best) <= goal) {
      return;
    }
    least_mu = std::min(least_mu, method.mu());
    if ((count == 0 || method.mu() > kGrowth * least_mu) && find_certificate(method.point(), best)) {
      return;
    }
    const bool moved =
        method.mu() > 4 * marked_mu || (method.mu() < 0.75 * marked_mu && method.mu() > kExhausted * work);
    marked_mu = moved ? method.mu() : marked_mu;
    const bool better = best.error < marked_error / 2;
    marked_error = better ? best.error : marked_error;
    idle = moved || better ? 0 : idle + 1;
    if (!method.step()) {
      break;
    }
  }
  consider(method.point(), best);
  if (!find_certificate(method.point(), best)) {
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
