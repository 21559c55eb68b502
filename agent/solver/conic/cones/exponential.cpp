// The cone of (x, y, z) with y exp(x / y) <= z. Its barrier is -log(y log(z / y) - x) - log y - log z.
// The dual cone holds (u, v, w) with u <= 0 and -u exp(v / u - 1) <= w.
#include <algorithm>
#include <cmath>

#include "agent/base/numeric/elementary.hpp"
#include "agent/solver/conic/cones/nonsymmetric.hpp"

namespace saddlenet::conic {
namespace {

/// Positive inside the dual cone.
double exponential_dual_margin(const Triple& z) { return 1 - z[1] / z[0] - portable::log(-z[0] / z[2]); }

class ExponentialCone final : public NonsymmetricCone {
 public:
  // Lowers x or raises z, whichever is the smaller change.
  void repair_primal(const ConeBlock& /*block*/, Rows s) const override {
    if (s[1] <= 0) {
      s[0] = std::min(s[0], 0.0);
      s[1] = 0;
      s[2] = std::max(s[2], 0.0);
      return;
    }
    const double height = s[1] * portable::exp(s[0] / s[1]);
    if (s[2] < height) {
      const bool steep = s[2] > 0 && height > s[1];
      s[steep ? 0 : 2] = steep ? s[1] * portable::log(s[2] / s[1]) : height;
    }
  }

  // Raises v where it can, as the row of y is a constant in most models.
  void repair_dual(const ConeBlock& /*block*/, Rows z) const override {
    if (z[0] >= 0 || z[2] <= 0) {
      z[0] = 0;
      z[1] = std::max(z[1], 0.0);
      z[2] = std::max(z[2], 0.0);
    } else {
      z[1] = std::max(z[1], z[0] * (1 + portable::log(z[2]) - portable::log(-z[0])));
    }
  }

 private:
  void move_inside(const ConeBlock& /*block*/, ConstRows room, Rows s) const override {
    s[1] = std::max(s[1], room[1]);
    s[2] = std::max(s[2], room[2]);
    s[0] = std::min(s[0], s[1] * (portable::log(s[2] / s[1]) - 1));
  }

  [[nodiscard]] bool is_interior(const ConeBlock& /*block*/, const Triple& s) const override {
    return s[1] > 0 && s[2] > 0 && s[1] * portable::log(s[2] / s[1]) > s[0];
  }

  [[nodiscard]] bool is_dual_interior(const ConeBlock& /*block*/, const Triple& z) const override {
    return z[0] < 0 && z[2] > 0 && exponential_dual_margin(z) > 0;
  }

  [[nodiscard]] Barrier barrier(const ConeBlock& /*block*/, const Triple& s) const override {
    const double logarithm = portable::log(s[2] / s[1]);
    return {.s = s,
            .gaps = {s[1] * logarithm - s[0]},
            .gap_gradients = {Triple{-1, logarithm - 1, s[1] / s[2]}},
            .weights = {0, 1, 1},
            .p = 1,
            .q = 2,
            .curvature = s[1],
            .curvature_gradient = {0, 1, 0}};
  }

  // With p = -1 / (u y), the conditions reduce to p + log(1 + p) = margin. That is concave, so Newton's
  // method rises to the root from any point below it.
  [[nodiscard]] Triple conjugate(const ConeBlock& /*block*/, const Triple& z) const override {
    constexpr int kMostSteps = 30;
    const double margin = exponential_dual_margin(z);
    double p = margin / 2;
    for (int count = 0; count < kMostSteps; ++count) {
      const double step = (margin - p - portable::log1p(p)) * (1 + p) / (2 + p);
      p += step;
      if (step <= 1e-9 * p) {
        break;
      }
    }
    const double y = -1 / (z[0] * p);
    const double height = (1 + 1 / p) / z[2];
    return {y * portable::log(height / y) + 1 / z[0], y, height};
  }

  [[nodiscard]] Perspective perspective(const ConeBlock& /*block*/, ConstRows s) const override {
    const double value = portable::exp(s[0] / s[1]);
    return {.height = 2, .argument = 0, .value = value, .slope = value, .curvature = value};
  }
};

}  // namespace

const Cone& exponential_cone() {
  static const ExponentialCone kCone;
  return kCone;
}

}  // namespace saddlenet::conic
