#include "agent/solver/conic/refinement.hpp"

#include <algorithm>
#include <cmath>

#include "agent/base/numeric/sparse_rows.hpp"

namespace saddlenet::conic {
namespace {

void add_multiple(std::span<double> sum, double weight, std::span<const double> vector) {
  for (std::size_t i = 0; i < sum.size(); ++i) {
    sum[i] += weight * vector[i];
  }
}

}  // namespace

// Classical Gram-Schmidt, since it takes all its inner products in one sweep.
Task<Refinement::Projection> Refinement::orthogonalise(Parties& parties, LinearMap& map, int step) {
  std::vector<double>& image = images_[step];
  std::vector<double> overlaps(step);
  double squared = 0;
  Projection found;
  Sweep sweep;
  sweep.assembled = {image};
  sweep.contribute = [&] {
    squared = map.inner(image, image);
    found.with_residual = map.inner(image, residual_);
    for (int earlier = 0; earlier < step; ++earlier) {
      overlaps[earlier] = map.inner(image, images_[earlier]);
    }
  };
  sweep.sums = {&squared, &found.with_residual};
  for (double& overlap : overlaps) {
    sweep.sums.push_back(&overlap);
  }
  co_await parties.make(sweep);
  for (int earlier = 0; earlier < step; ++earlier) {
    add_multiple(image, -overlaps[earlier], images_[earlier]);
    add_multiple(directions_[step], -overlaps[earlier], directions_[earlier]);
  }
  found.length_before = std::sqrt(squared);
  found.length = std::sqrt(std::max(squared - dot(overlaps, overlaps), 0.0));
  co_return found;
}

// In the form of generalised conjugate residuals: the images of the directions are kept orthonormal.
Task<bool> Refinement::refine(Parties& parties, LinearMap& map, std::span<const double> right_side,
                              double goal, int most_steps, std::span<double> solution) {
  constexpr double kNothingNew = 1e-13;
  // Where the first pass leaves less than this share, it has lost digits that a second restores.
  constexpr double kCancelled = 1e-2;
  images_.resize(std::max<std::size_t>(images_.size(), most_steps));
  directions_.resize(images_.size());
  if (most_steps > 0) {
    residual_.resize(solution.size());
    map.apply(solution, residual_);
    std::ranges::transform(right_side, residual_, residual_.begin(), std::minus{});
  }
  for (int step = 0;; ++step) {
    double squared = 0;
    Sweep sweep;
    map.use(solution, sweep);
    if (step < most_steps) {
      directions_[step] = residual_;
      map.begin_inverse(directions_[step], sweep);
      sweep.assembled = {residual_};
      sweep.contribute = [&] { squared = map.inner(residual_, residual_); };
      sweep.sums.push_back(&squared);
    }
    sweep.are_solves_needed = [&] { return std::sqrt(squared) > goal && std::isfinite(squared); };
    co_await parties.make(sweep);
    if (step == most_steps || !sweep.are_solves_needed()) {
      co_return step < most_steps&& std::isfinite(squared);
    }
    std::vector<double>& direction = directions_[step];
    std::vector<double>& image = images_[step];
    map.end_inverse(direction);
    image.resize(solution.size());
    map.apply(direction, image);
    Projection found = co_await orthogonalise(parties, map, step);
    const double first_length = found.length_before;
    if (found.length < kCancelled * first_length) {
      found = co_await orthogonalise(parties, map, step);
    }
    if (!(found.length > kNothingNew * first_length) || std::isinf(found.length)) {
      co_return false;
    }
    for (std::size_t i = 0; i < image.size(); ++i) {
      image[i] /= found.length;
      direction[i] /= found.length;
    }
    const double weight = found.with_residual / found.length;
    add_multiple(solution, weight, direction);
    add_multiple(residual_, -weight, image);
  }
}

}  // namespace saddlenet::conic
