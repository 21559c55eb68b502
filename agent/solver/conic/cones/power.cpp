// The cone of (x, y, z) with |z| <= G = x^a y^(1 - a). Its barrier, from Chares's thesis, is
// -log(G^2 - z^2) - (1 - a) log x - a log y. The dual cone holds (u, v, w) with |w| <= G(u / a, v / (1 - a)).
#include <algorithm>
#include <cmath>

#include "agent/base/numeric/elementary.hpp"
#include "agent/solver/conic/cones/nonsymmetric.hpp"

namespace saddlenet::conic {
namespace {

double weighted_mean(double a, double x, double y) {
  return a == 0.5 ? std::sqrt(x * y) : portable::exp(a * portable::log(x) + (1 - a) * portable::log(y));
}

double dual_mean(double a, ConstRows z) { return weighted_mean(a, z[0] / a, z[1] / (1 - a)); }

/// The p > 0 at which  2a log(1 + c p) + 2(1 - a) log(1 + d p) - log(1 + p)  equals `margin`.
double solve_for_power_conjugate(double a, double margin) {
  constexpr int kMostSteps = 50;
  const double c = (1 + a) / (2 * a);
  const double d = (2 - a) / (2 * (1 - a));
  double p = margin < 1 ? margin / 2 : portable::exp(margin) / 2;
  for (int count = 0; count < kMostSteps; ++count) {
    const double value =
        2 * a * portable::log1p(c * p) + 2 * (1 - a) * portable::log1p(d * p) - portable::log1p(p);
    const double slope = (1 + a) / (1 + c * p) + (2 - a) / (1 + d * p) - 1 / (1 + p);
    const double step = std::max((margin - value) / slope, -0.9 * p);
    p += step;
    if (std::abs(step) <= 1e-9 * p) {
      break;
    }
  }
  return p;
}

class PowerCone final : public NonsymmetricCone {
 public:
  // Shrinks z or raises x, whichever is the smaller change.
  void repair_primal(const ConeBlock& block, Rows s) const override {
    s[0] = std::max(s[0], 0.0);
    s[1] = std::max(s[1], 0.0);
    const double mean = weighted_mean(block.exponent, s[0], s[1]);
    if (std::abs(s[2]) > mean) {
      const double height = s[1] > 0 ? s[1] * perspective(block, s).value : HUGE_VAL;
      const bool steep = height - s[0] > std::abs(s[2]) - mean;
      s[steep ? 2 : 0] = steep ? std::copysign(mean, s[2]) : height;
    }
  }

  // Raises v where it can, as the row of y is a constant in most models.
  void repair_dual(const ConeBlock& block, Rows z) const override {
    const double a = block.exponent;
    z[0] = std::max(z[0], 0.0);
    z[2] = z[0] > 0 ? z[2] : 0;
    const double least = z[2] == 0 ? 0 : portable::pow(std::abs(z[2]) * a / z[0], 1 / (1 - a)) * z[0] / a;
    z[1] = std::max(z[1], (1 - a) * least);
  }

 private:
  void move_inside(const ConeBlock& block, ConstRows room, Rows s) const override {
    s[0] = std::max(s[0], room[0]);
    s[1] = std::max(s[1], room[1]);
    const double mean = weighted_mean(block.exponent, s[0], s[1]);
    s[2] = std::clamp(s[2], -mean / 2, mean / 2);
  }

  [[nodiscard]] bool is_interior(const ConeBlock& block, const Triple& s) const override {
    return s[0] > 0 && s[1] > 0 && weighted_mean(block.exponent, s[0], s[1]) > std::abs(s[2]);
  }

  [[nodiscard]] bool is_dual_interior(const ConeBlock& block, const Triple& z) const override {
    return z[0] > 0 && z[1] > 0 && dual_mean(block.exponent, z) > std::abs(z[2]);
  }

  [[nodiscard]] Barrier barrier(const ConeBlock& block, const Triple& s) const override {
    const double a = block.exponent;
    const double mean = weighted_mean(a, s[0], s[1]);
    const double by_x = a * mean / s[0];
    const double by_y = (1 - a) * mean / s[1];
    return {.s = s,
            .gap_count = 2,
            .gaps = {mean - s[2], mean + s[2]},
            .gap_gradients = {Triple{by_x, by_y, -1}, Triple{by_x, by_y, 1}},
            .weights = {1 - a, a, 0},
            .p = 0,
            .q = 1,
            .curvature = a * (1 - a) * mean,
            .curvature_gradient = {a * (1 - a) * by_x, a * (1 - a) * by_y, 0}};
  }

  // The conditions reduce to one equation in k = G^2 / (G^2 - z^2) = 1 + 1 / p.
  [[nodiscard]] Triple conjugate(const ConeBlock& block, const Triple& z) const override {
    constexpr double kOnAxis = 40;
    const double a = block.exponent;
    const double margin = 2 * portable::log(dual_mean(a, z) / std::abs(z[2]));
    const double k = margin > kOnAxis ? 1 : 1 + 1 / solve_for_power_conjugate(a, margin);
    const double x = (2 * a * k + 1 - a) / z[0];
    const double y = (2 * (1 - a) * k + a) / z[1];
    const double mean = weighted_mean(a, x, y);
    return {x, y, -z[2] * mean * mean / (2 * k)};
  }

  [[nodiscard]] Perspective perspective(const ConeBlock& block, ConstRows s) const override {
    const double power = 1 / block.exponent;
    const double ratio = s[2] / s[1];
    // Below a power of 2 the curvature at 0 has no bound, and Newton's method needs one.
    constexpr double kNearZero = 1e-20;
    const double lower_power = portable::pow(std::max(std::abs(ratio), kNearZero), power - 2);
    return {.height = 0,
            .argument = 2,
            .value = ratio == 0 ? 0 : lower_power * ratio * ratio,
            .slope = ratio == 0 ? 0 : power * lower_power * ratio,
            .curvature = power * (power - 1) * lower_power};
  }
};

}  // namespace

const Cone& power_cone() {
  static const PowerCone kCone;
  return kCone;
}

}  // namespace saddlenet::conic
