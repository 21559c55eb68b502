#include "agent/solver/conic/attempt.hpp"

#include <algorithm>
#include <cmath>

#include "agent/solver/conic/check.hpp"

namespace saddlenet::conic {
namespace {

double size_of_products(const InteriorState& at) { return at.magnitudes.primal * at.magnitudes.dual; }

/// The vector without the entries whose weighted size is below `least`.
std::vector<double> leading_part(std::vector<double> vector, std::span<const double> weighted, double least) {
  for (std::size_t i = 0; i < vector.size(); ++i) {
    vector[i] = weighted[i] < least ? 0 : vector[i];
  }
  return vector;
}

}  // namespace

bool AttemptWatch::is_worth_checking(const InteriorState& at) { return at.mu < 1e-7 * size_of_products(at); }

bool AttemptWatch::is_near(const InteriorState& at) { return at.mu < 1e-9 * size_of_products(at); }

bool AttemptWatch::may_show_certificate(const InteriorState& at) const { return at.mu > 1e2 * least_mu; }

bool AttemptWatch::goes_on(const InteriorState& at, double least_error) {
  constexpr int kMostSteps = 200;
  constexpr int kMostIdleSteps = 12;
  // Beyond this rise of mu, a certificate gains no more digits.
  constexpr double kOutgrown = 1e24;
  // Below this share, mu is lost in rounding.
  constexpr double kExhausted = 1e-15;
  constexpr double kNearEnd = 1e-12;
  least_mu = std::min(least_mu, at.mu);
  const bool moved =
      at.mu > 4 * marked_mu || (at.mu < 0.75 * marked_mu && at.mu > kExhausted * size_of_products(at));
  marked_mu = moved ? at.mu : marked_mu;
  const bool better = least_error < marked_error / 2;
  marked_error = better ? least_error : marked_error;
  // On the way to a certificate, or to a solution far from the start, mu is level for many steps.
  const bool nearer = at.distance < 0.75 * marked_distance && at.mu > kNearEnd * size_of_products(at);
  marked_distance = nearer ? at.distance : marked_distance;
  idle_steps = moved || better || nearer ? 0 : idle_steps + 1;
  return ++steps <= kMostSteps && idle_steps <= kMostIdleSteps && at.mu < kOutgrown * least_mu;
}

Sought Sought::by_growth(const InteriorState& at) {
  constexpr double kGrown = 1e4;
  return {at.magnitudes.dual > kGrown * at.start_magnitudes.dual,
          at.magnitudes.primal > kGrown * at.start_magnitudes.primal};
}

Task<Certificate> find_certificate(const Problem& problem, const Equilibration& sizes,
                                   const PrimalDual& point, Parties& parties, Sought sought) {
  static constexpr std::array kDroppedShares{0.0, 1e-12, 1e-9, 1e-6, 1e-3};
  std::vector<double> weighted_x(point.x.size());
  std::vector<double> weighted_z(point.z.size());
  double largest_x = 0;
  double largest_z = 0;
  for (std::size_t j = 0; j < weighted_x.size(); ++j) {
    weighted_x[j] = std::abs(point.x[j]) / sizes.columns[j];
    largest_x = std::max(largest_x, weighted_x[j]);
  }
  for (std::size_t i = 0; i < weighted_z.size(); ++i) {
    weighted_z[i] = std::abs(point.z[i]) * (sizes.rows[i] > 0 ? sizes.rows[i] : std::abs(problem.b[i]));
    largest_z = std::max(largest_z, weighted_z[i]);
  }
  Sweep sweep;
  sweep.maxima = {&largest_x, &largest_z};
  co_await parties.make(sweep);
  Certificate found;
  for (const double share : kDroppedShares) {
    bool proved = false;
    if (sought.infeasibility) {
      found = {Verdict::kInfeasible, leading_part(point.z, weighted_z, share * largest_z)};
      proved = co_await proves_infeasible(problem, found.vector, parties);
    }
    if (sought.ray && !proved) {
      found = {Verdict::kImprovingRay, leading_part(point.x, weighted_x, share * largest_x)};
      proved = co_await is_improving_ray(problem, found.vector, parties);
    }
    if (proved) {
      co_return found;
    }
  }
  co_return Certificate{};
}

}  // namespace saddlenet::conic
