// The second-order cone, with Nesterov-Todd scaling as in Vandenberghe, "The CVXOPT linear and quadratic
// cone program solvers". H is a multiple of the identity plus one term and less another, as in ECOS.
#include <algorithm>
#include <cmath>
#include <vector>

#include "agent/solver/conic/cones/cone.hpp"

namespace saddlenet::conic {
namespace {

double tail_length(ConstRows v) { return norm(v.subspan(1)); }

double hyperbolic_square(ConstRows v) {
  const double length = tail_length(v);
  return (v[0] - length) * (v[0] + length);
}

/// W = eta [w0, w1'; w1, I + w1 w1' / (1 + w0)], so that W z = W^-1 s.
class NesterovTodd {
 public:
  explicit NesterovTodd(ConePair at) : w_(at.s.size()) {
    const double s_size = std::sqrt(hyperbolic_square(at.s));
    const double z_size = std::sqrt(hyperbolic_square(at.z));
    const double twice_gamma = std::sqrt(2 * (1 + std::max(1.0, dot(at.s, at.z) / (s_size * z_size))));
    for (std::size_t i = 1; i < w_.size(); ++i) {
      w_[i] = (at.s[i] / s_size - at.z[i] / z_size) / twice_gamma;
    }
    w_[0] = std::sqrt(1 + dot(w_, w_));
    eta_ = std::sqrt(s_size / z_size);
  }

  [[nodiscard]] ConstRows w() const { return w_; }
  [[nodiscard]] double eta() const { return eta_; }

  [[nodiscard]] std::vector<double> times(ConstRows v, bool inverse = false) const {
    const double sign = inverse ? -1 : 1;
    const double factor = inverse ? 1 / eta_ : eta_;
    const double along = dot(w().subspan(1), v.subspan(1));
    std::vector<double> image(v.size());
    image[0] = factor * (w_[0] * v[0] + sign * along);
    for (std::size_t i = 1; i < v.size(); ++i) {
      image[i] = factor * (v[i] + (sign * v[0] + along / (1 + w_[0])) * w_[i]);
    }
    return image;
  }

 private:
  std::vector<double> w_;
  double eta_ = 1;
};

/// The H whose eigenvalues are `large` along (1, u), `small` along (1, -u), and `middle` across both, where
/// u is the direction of the tail of `axis`.
void write_spectrum(ConstRows axis, double small, double middle, double large, const ConeScaling& scaling) {
  const double length = tail_length(axis);
  const double rise = std::sqrt(std::max(large - middle, 0.0) / 2);
  const double fall = std::sqrt(std::max(middle - small, 0.0) / 2);
  std::ranges::fill(scaling.diagonal, middle);
  for (std::size_t i = 0; i < axis.size(); ++i) {
    const double direction = length > 0 ? axis[i] / length : 0;
    scaling.term(0)[i] = rise * (i == 0 ? 1 : direction);
    scaling.term(1)[i] = fall * (i == 0 ? 1 : -direction);
  }
  scaling.pivots[0] = 1;
  scaling.pivots[1] = -1;
}

/// Moves v to the cone's axis by a hyperbolic rotation, where the distance to the boundary is plain to see.
double longest_step_inside(ConstRows v, ConstRows step, double limit) {
  const double size = std::sqrt(hyperbolic_square(v));
  const double head = (v[0] * step[0] - dot(v.subspan(1), step.subspan(1))) / size;
  const double factor = (head + step[0]) / (v[0] + size);
  double squares = 0;
  for (std::size_t i = 1; i < v.size(); ++i) {
    const double entry = step[i] - factor * v[i];
    squares += entry * entry;
  }
  const double outward = (std::sqrt(squares) - head) / size;
  return outward * limit <= 1 ? limit : 1 / outward;
}

/// Whether s - z / weight lies in neither the cone nor its negative.
bool splits(ConstRows s, ConstRows z, double weight) {
  double squares = 0;
  for (std::size_t i = 0; i < s.size(); ++i) {
    const double entry = s[i] - z[i] / weight;
    squares += i == 0 ? -entry * entry : entry * entry;
  }
  return squares > 0;
}

class SecondOrderCone final : public Cone {
 public:
  [[nodiscard]] int degree(const ConeBlock& /*block*/) const override { return 1; }
  [[nodiscard]] int term_count(const ConeBlock& /*block*/) const override { return 2; }

  void repair_primal(const ConeBlock& /*block*/, Rows s) const override {
    s[0] = std::max(s[0], tail_length(s));
  }
  void repair_dual(const ConeBlock& block, Rows z) const override { repair_primal(block, z); }

  void start(const ConeBlock& block, ConstRows room, double mu, Rows s, Rows z) const override {
    s[0] = std::max(s[0], 2 * tail_length(s) + *std::ranges::max_element(room));
    const double factor = mu / hyperbolic_square(s);
    for (int i = 0; i < block.size; ++i) {
      z[i] = (i == 0 ? factor : -factor) * s[i];
    }
  }

  void scale(const ConeBlock& /*block*/, ConePair at, const ConeScaling& scaling) const override {
    const NesterovTodd point(at);
    const double stretch = point.w()[0] + tail_length(point.w());
    const double middle = point.eta() * point.eta();
    write_spectrum(point.w(), middle / (stretch * stretch), middle, middle * stretch * stretch, scaling);
  }

  // d = s + W (lambda \ (W^-1 ds o W dz - mu e)), in the cone's Jordan algebra.
  void correct(const ConeBlock& block, ConePair at, const ConeScaling& /*scaling*/, ConePair step, double mu,
               Rows d) const override {
    const NesterovTodd point(at);
    const std::vector<double> lambda = point.times(at.z);
    const std::vector<double> left = point.times(step.s, true);
    const std::vector<double> right = point.times(step.z);
    d[0] = dot(left, right) - mu;
    for (int i = 1; i < block.size; ++i) {
      d[i] = left[0] * right[i] + right[0] * left[i];
    }
    d[0] = (2 * lambda[0] * d[0] - dot(lambda, d)) /
           std::sqrt(hyperbolic_square(at.s) * hyperbolic_square(at.z));
    for (int i = 1; i < block.size; ++i) {
      d[i] = (d[i] - d[0] * lambda[i]) / lambda[0];
    }
    const std::vector<double> image = point.times(d);
    for (int i = 0; i < block.size; ++i) {
      d[i] = at.s[i] + image[i];
    }
  }

  [[nodiscard]] double longest_step(const ConeBlock& /*block*/, ConePair at, ConePair step,
                                    double limit) const override {
    return longest_step_inside(at.z, step.z, longest_step_inside(at.s, step.s, limit));
  }

  [[nodiscard]] bool is_centred(const ConeBlock& /*block*/, ConePair at, double /*mu*/) const override {
    return hyperbolic_square(at.s) > 0 && hyperbolic_square(at.z) > 0;
  }

  // Moreau's decomposition of s - z / weight gives the nearest complementary pair.
  bool linearise(const ConeBlock& block, ConstRows weights, Rows s, Rows z,
                 const ConeScaling& scaling) const override {
    constexpr double kWidestRatio = 1e6;
    constexpr double kFreeAlongRay = 1e8;
    double weight = *std::ranges::min_element(weights);
    // On the boundary, the two parts keep all their digits only if they are of like size.
    if (s[0] > 0 && z[0] > 0 && splits(s, z, weight) && splits(s, z, z[0] / s[0])) {
      weight = z[0] / s[0];
    }
    for (int i = 0; i < block.size; ++i) {
      z[i] = s[i] - z[i] / weight;
    }
    const double length = tail_length(z);
    const double slack = (length + z[0]) / 2;
    const double multiplier = (length - z[0]) / 2;
    if (multiplier <= 0) {
      const double violation = std::min(0.0, s[0] - tail_length(s));
      deactivate(s, z, scaling);
      s[0] = violation;
    } else if (slack <= 0) {
      write_spectrum(z, 0, 0, 0, scaling);
      for (int i = 0; i < block.size; ++i) {
        z[i] = weight * (s[i] - z[i]);
      }
    } else {
      const double middle = std::min(slack / multiplier, kWidestRatio) / weight;
      write_spectrum(z, 0, middle, kFreeAlongRay * std::max(middle, 1 / weight), scaling);
      for (int i = 1; i < block.size; ++i) {
        s[i] -= slack * z[i] / length;
        z[i] *= -weight * multiplier / length;
      }
      s[0] -= slack;
      z[0] = weight * multiplier;
    }
    return true;
  }
};

}  // namespace

const Cone& second_order_cone() {
  static const SecondOrderCone kCone;
  return kCone;
}

}  // namespace saddlenet::conic
