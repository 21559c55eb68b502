#include "agent/conic/refinement.hpp"

#include <cmath>

namespace saddlenet::conic {
namespace {

void add_multiple(std::span<double> sum, double weight, std::span<const double> vector) {
  for (std::size_t i = 0; i < sum.size(); ++i) {
    sum[i] += weight * vector[i];
  }
}

}  // namespace

// In the form of generalised conjugate residuals: the images of the directions are kept orthonormal.
void Refinement::solve(LinearMap& map, std::span<const double> right_side, double goal, int most_steps,
                       std::vector<double>& solution) {
  constexpr double kNothingNew = 1e-13;
  solution.assign(right_side.begin(), right_side.end());
  map.apply_approximate_inverse(solution);
  if (most_steps == 0) {
    return;
  }
  basis_.resize(most_steps + 1);
  directions_.resize(most_steps);
  std::vector<double>& residual = basis_.back();
  residual.resize(solution.size());
  map.apply(solution, residual);
  for (std::size_t i = 0; i < residual.size(); ++i) {
    residual[i] = right_side[i] - residual[i];
  }
  for (int step = 0; step < most_steps && std::sqrt(map.inner(residual, residual)) > goal; ++step) {
    std::vector<double>& direction = directions_[step] = residual;
    std::vector<double>& image = basis_[step];
    image.resize(solution.size());
    map.apply_approximate_inverse(direction);
    map.apply(direction, image);
    const double before = std::sqrt(map.inner(image, image));
    for (int earlier = 0; earlier < step; ++earlier) {
      const double overlap = map.inner(image, basis_[earlier]);
      add_multiple(image, -overlap, basis_[earlier]);
      add_multiple(direction, -overlap, directions_[earlier]);
    }
    const double length = step == 0 ? before : std::sqrt(map.inner(image, image));
    if (!(length > kNothingNew * before) || std::isinf(length)) {
      return;
    }
    for (std::size_t i = 0; i < image.size(); ++i) {
      image[i] /= length;
      direction[i] /= length;
    }
    const double weight = map.inner(residual, image);
    add_multiple(solution, weight, direction);
    add_multiple(residual, -weight, image);
  }
}

}  // namespace saddlenet::conic
