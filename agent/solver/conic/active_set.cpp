#include "agent/solver/conic/active_set.hpp"

#include <algorithm>
#include <cmath>

#include "agent/base/numeric/cancellation.hpp"

namespace saddlenet::conic {
namespace {

/// A power of 16, so that the matrix stays the same while the point changes a little.
double coarse_magnitude(double size) {
  return size > 0 && std::isfinite(size) ? std::ldexp(1.0, std::ilogb(size) / 4 * 4) : 1;
}

constexpr double kSettled = 1e-13;
/// Shares of the point's magnitudes. An equation whose terms should all be 0 is met when they are far below
/// the first. The second is for a slope that no curvature holds, which the check follows a long way.
constexpr double kLeastTerms = 1e-3;
constexpr double kLeastFlatTerms = 1e-11;

/// The largest residual of an equation, against its own terms, and against the magnitudes of the whole point.
struct NewtonError {
  double own = 0;
  double overall = 0;
};

/// One for each thread, since a process may host many thousands of agents.
struct ActiveSetScratch {
  Metric metric;
  std::vector<double> slack;
  std::vector<double> rates;
  std::vector<double> sizes;
  std::vector<double> step;
};

class ActiveSet {
 public:
  ActiveSet(const Problem& problem, const Equilibration& sizes, DirectSystem& system, Scaling& scaling,
            PrimalDual& point, ActiveSetScratch& scratch)
      : problem_(problem),
        sizes_(sizes),
        system_(system),
        scaling_(scaling),
        point_(point),
        scratch_(scratch),
        n_(problem.columns()) {
    scratch.slack.resize(problem.rows());
    scratch.rates.assign(problem.rows(), 0);
    scratch.sizes.resize(n_ + problem.rows());
    scratch.step.resize(n_ + problem.rows() + scaling.pivots.size());
    follow_magnitudes();
  }

  void follow_magnitudes() {
    const Magnitudes found = magnitudes_of(problem_, sizes_, point_);
    magnitudes_ = {coarse_magnitude(found.primal), coarse_magnitude(found.dual)};
    scratch_.metric.assign(problem_, sizes_, magnitudes_);
  }

  /// Guesses the active faces, and leaves the Newton system's right side in the scratch's step.
  NewtonError linearise() {
    constexpr double kFarFromLimit = 1e-3;
    const std::span<double> step = scratch_.step;
    const std::span<double> terms = scratch_.sizes;
    for (int i = 0; i < problem_.rows(); ++i) {
      // The step has kept the slack of an inactive row up to date, which will do while it is far from 0.
      if (!(i < linear_rows_ && std::isinf(scaling_.diagonal[i]) &&
            scratch_.slack[i] > kFarFromLimit * terms[n_ + i])) {
        const SizedSum row = problem_.A.sized_dot(i, point_.x);
        scratch_.slack[i] = problem_.b[i] - row.value;
        terms[n_ + i] = row.size + std::abs(problem_.b[i]);
      }
      step[n_ + i] = scratch_.slack[i];
    }
    const std::span<double> distances = step.subspan(n_);
    for (std::size_t k = 0; k < problem_.cones.size(); ++k) {
      const ConeBlock& block = problem_.cones[k];
      if (!cone_of(block).linearise(block, block.of(scratch_.metric.rows), block.of(distances),
                                    block.of(point_.z), scaling_.of(k))) {
        return {HUGE_VAL, HUGE_VAL};
      }
    }
    std::ranges::fill(step.last(scaling_.pivots.size()), 0.0);
    for (int j = 0; j < n_; ++j) {
      const SizedSum row = problem_.P.sized_dot(j, point_.x);
      step[j] = -problem_.q[j] - row.value;
      terms[j] = row.size + std::abs(problem_.q[j]);
    }
    for (int i = 0; i < problem_.rows(); ++i) {
      if (const double multiplier = point_.z[i]; multiplier != 0) {
        problem_.A.each(i, [&](int column, double value) {
          step[column] -= value * multiplier;
          terms[column] += std::abs(value * multiplier);
        });
      }
    }
    NewtonError error;
    for (int k = 0; k < std::ssize(terms); ++k) {
      const double entry = std::abs(step[k]);
      if (!(entry <= kSettled * terms[k])) {
        const double magnitude = magnitude_of(k);
        error.own = std::max(
            error.own,
            entry / (terms[k] +
                     (k < n_ && problem_.P.length(k) == 0 ? kLeastFlatTerms : kLeastTerms) * magnitude));
        error.overall =
            std::isfinite(entry) ? std::max(error.overall, entry / (terms[k] + magnitude)) : HUGE_VAL;
      }
    }
    return error;
  }

  /// Returns whether it took the whole of Newton's step.
  bool step(double regularisation) {
    if (regularisation < kUsualRegularisation) {
      Metric local = scratch_.metric;
      local.localise(problem_, point_);
      system_.factor(scaling_, local, regularisation);
    } else {
      system_.factor(scaling_, scratch_.metric, regularisation);
    }
    system_.solve(scratch_.step);
    const double length = longest_step();
    for (int j = 0; j < n_; ++j) {
      point_.x[j] += length * scratch_.step[j];
    }
    for (int i = 0; i < problem_.rows(); ++i) {
      point_.z[i] += length * scratch_.step[n_ + i];
      scratch_.slack[i] -= length * scratch_.rates[i];
    }
    return length == 1;
  }

 private:
  [[nodiscard]] double magnitude_of(int equation) const {
    return equation < n_ ? magnitudes_.dual / sizes_.columns[equation]
                         : magnitudes_.primal * sizes_.rows[equation - n_];
  }

  /// Ends just beyond the first limit, so that it counts as active next time.
  double longest_step() {
    constexpr double kOvershoot = 1e-11;
    double length = 1;
    for (const ConeBlock& block : problem_.cones) {
      if (!block.polyhedral()) {
        continue;
      }
      linear_rows_ += block.first == linear_rows_ ? block.size : 0;
      for (int i = block.first; i < block.first + block.size; ++i) {
        const double rate = scratch_.rates[i] =
            std::isinf(scaling_.diagonal[i]) ? problem_.A.dot(i, scratch_.step) : 0;
        if (rate * length > std::max(scratch_.slack[i], 0.0)) {
          const double room = std::max(scratch_.slack[i], 0.0) +
                              kOvershoot * (scratch_.sizes[n_ + i] + magnitude_of(n_ + i) / 100);
          length = std::min(length, room / rate);
        }
      }
    }
    return length;
  }

  const Problem& problem_;
  const Equilibration& sizes_;
  DirectSystem& system_;
  Scaling& scaling_;
  PrimalDual& point_;
  ActiveSetScratch& scratch_;
  int n_;
  Magnitudes magnitudes_;
  int linear_rows_ = 0;  ///< The leading rows of polyhedral cones, once a step has been taken.
};

}  // namespace

Settling settle_active_set(const Problem& problem, const Equilibration& sizes, DirectSystem& system,
                           Scaling& scaling, int most_steps, bool fine, PrimalDual& point) {
  constexpr double kGoodEnough = 1e-14;
  constexpr double kCreeping = 1e-5;
  constexpr int kMostStalls = 8;
  constexpr double kThrownOff = 1e3;
  // There the interior-point method costs less than more digits, or than finding the way back.
  const bool thrifty = problem.is_curved() && system.is_heavy();
  if (thrifty && fine) {
    return Settling::kFailed;
  }
  thread_local ActiveSetScratch scratch;
  ActiveSet method(problem, sizes, system, scaling, point, scratch);
  NewtonError before{HUGE_VAL, HUGE_VAL};
  double least = HUGE_VAL;
  int stalls = 0;
  for (int steps = 0;; ++steps) {
    CancellationScope::poll();
    const NewtonError error = method.linearise();
    const bool stalled = error.own > before.own / 4 && error.overall > before.overall / 4;
    stalls += stalled ? 1 : 0;
    if (std::isinf(error.overall)) {
      return Settling::kFailed;
    }
    least = std::min(least, error.overall);
    const bool last =
        steps == most_steps || stalls > kMostStalls || (thrifty && error.overall > kThrownOff * least);
    // Rounding elsewhere may keep an equation with small terms from ever settling.
    if (error.own <= kSettled || ((last || stalled) && error.overall <= kGoodEnough)) {
      return error.own <= kSettled ? Settling::kSettled : Settling::kStalled;
    }
    if (last) {
      return Settling::kFailed;
    }
    // Small errors that hardly fall are held back by the regularisation.
    fine = fine || (stalled && error.overall < kCreeping && !thrifty);
    before = method.step(fine ? kFineRegularisation : kUsualRegularisation) ? error
                                                                            : NewtonError{HUGE_VAL, HUGE_VAL};
    if (fine) {
      method.follow_magnitudes();
    }
  }
}

}  // namespace saddlenet::conic
