#include "agent/solver/conic/cones/nonsymmetric.hpp"

#include <algorithm>
#include <cmath>

namespace saddlenet::conic {
namespace {

Triple triple(ConstRows v) { return {v[0], v[1], v[2]}; }

Triple plus(const Triple& base, double weight, ConstRows v) {
  return {base[0] + weight * v[0], base[1] + weight * v[1], base[2] + weight * v[2]};
}

Triple cross(const Triple& a, const Triple& b) {
  return {a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]};
}

Triple with_length(const Triple& v, double length) { return plus({}, length / norm(v), v); }

Triple curved_direction(const Barrier& f) {
  Triple w{};
  w[f.p] = 1 / f.s[f.p];
  w[f.q] = -1 / f.s[f.q];
  return w;
}

Triple negated_gradient(const Barrier& f) {
  Triple sum{};
  for (int i = 0; i < 3; ++i) {
    sum[i] = f.weights[i] > 0 ? f.weights[i] / f.s[i] : 0;
  }
  for (int k = 0; k < f.gap_count; ++k) {
    sum = plus(sum, 1 / f.gaps[k], f.gap_gradients[k]);
  }
  return sum;
}

/// F'''[u, v].
Triple third_derivative(const Barrier& f, const Triple& u, const Triple& v) {
  const Triple w = curved_direction(f);
  const double wu = dot(w, u);
  const double wv = dot(w, v);
  Triple second_order = plus({}, wu * wv, f.curvature_gradient);
  for (const int i : {f.p, f.q}) {
    second_order[i] -= f.curvature * w[i] * (u[i] * wv + v[i] * wu) / f.s[i];
  }
  Triple sum{};
  for (int i = 0; i < 3; ++i) {
    sum[i] = f.weights[i] > 0 ? -2 * f.weights[i] * (u[i] / f.s[i]) * (v[i] / f.s[i]) / f.s[i] : 0;
  }
  for (int k = 0; k < f.gap_count; ++k) {
    const double gap = f.gaps[k];
    const double gu = dot(f.gap_gradients[k], u) / gap;
    const double gv = dot(f.gap_gradients[k], v) / gap;
    sum = plus(sum, 1 / gap, second_order);
    sum = plus(sum, -f.curvature * (wu * gv + wv * gu) / gap, w);
    sum = plus(sum, -(f.curvature * wu * wv / gap + 2 * gu * gv) / gap, f.gap_gradients[k]);
  }
  return sum;
}

/// An upper triangular R, such that R'R is the sum of v v' over the rows v that it has absorbed.
class Triangle {
 public:
  /// By Givens rotations, which do not square the condition number.
  void absorb(Triple row) {
    for (int i = 0; i < 3; ++i) {
      if (row[i] != 0) {
        const double length = std::sqrt(r_[i][i] * r_[i][i] + row[i] * row[i]);
        const double cosine = r_[i][i] / length;
        const double sine = row[i] / length;
        for (int j = i; j < 3; ++j) {
          const double kept = r_[i][j];
          r_[i][j] = cosine * kept + sine * row[j];
          row[j] = cosine * row[j] - sine * kept;
        }
      }
    }
  }

  [[nodiscard]] const Triple& row(int i) const { return r_[i]; }
  [[nodiscard]] Triple times(const Triple& v) const { return {dot(r_[0], v), dot(r_[1], v), dot(r_[2], v)}; }

  [[nodiscard]] Triple solve(Triple v) const {
    v[2] /= r_[2][2];
    v[1] = (v[1] - r_[1][2] * v[2]) / r_[1][1];
    v[0] = (v[0] - r_[0][1] * v[1] - r_[0][2] * v[2]) / r_[0][0];
    return v;
  }

  [[nodiscard]] Triple solve_transposed(Triple v) const {
    v[0] /= r_[0][0];
    v[1] = (v[1] - r_[0][1] * v[0]) / r_[1][1];
    v[2] = (v[2] - r_[0][2] * v[0] - r_[1][2] * v[1]) / r_[2][2];
    return v;
  }

 private:
  std::array<Triple, 3> r_{};
};

/// F'' = R'R. Near the boundary, the condition of F'' itself would exhaust a double.
Triangle hessian_root(const Barrier& f) {
  Triangle root;
  double second_order = 0;
  for (int k = 0; k < f.gap_count; ++k) {
    root.absorb(plus({}, 1 / f.gaps[k], f.gap_gradients[k]));
    second_order += f.curvature / f.gaps[k];
  }
  root.absorb(plus({}, std::sqrt(second_order), curved_direction(f)));
  for (int i = 0; i < 3; ++i) {
    Triple row{};
    row[i] = f.weights[i] > 0 ? std::sqrt(f.weights[i]) / f.s[i] : 0;
    root.absorb(row);
  }
  return root;
}

Triple y_first(const Triple& v) { return {v[1], v[0], v[2]}; }

Triple any_perpendicular(const Triple& v) {
  Triple axis{};
  axis[std::ranges::min_element(v, {}, [](double entry) { return std::abs(entry); }) - v.begin()] = 1;
  return cross(v, axis);
}

}  // namespace

void NonsymmetricCone::start(const ConeBlock& block, ConstRows room, double mu, Rows s, Rows z) const {
  move_inside(block, room, s);
  std::ranges::copy(plus({}, mu, negated_gradient(barrier(block, triple(s)))), z.begin());
}

// H maps z to s, and the shadow -F'(s) to the shadow -F*'(z). Across both, it agrees with 1 / (mu F'').
void NonsymmetricCone::scale(const ConeBlock& block, ConePair at, const ConeScaling& scaling) const {
  constexpr double kOnCentralPath = 1e-7;
  const Triple s = triple(at.s);
  const Triple z = triple(at.z);
  const Triangle root = hessian_root(barrier(block, s));
  const double mu = dot(s, z) / 3;
  // In the coordinates in which F'' is the identity, the first shadow is s itself.
  const Triple round_s = root.times(s);
  const Triple round_z = root.solve_transposed(z);
  const Triple s_offset = plus(s, -mu, conjugate(block, z));
  const Triple z_offset = plus(round_z, -mu, round_s);
  const double offsets = dot(root.times(s_offset), z_offset);
  const bool central = !(offsets > kOnCentralPath * mu);
  const Triple across = central ? any_perpendicular(round_z) : cross(round_z, z_offset);
  const std::array terms{plus({}, 1 / std::sqrt(3 * mu), s),
                         central ? root.solve(with_length(cross(across, round_z), 1 / std::sqrt(mu)))
                                 : plus({}, 1 / std::sqrt(offsets), s_offset),
                         root.solve(with_length(across, 1 / std::sqrt(mu)))};
  // Two of the terms are huge along the cone's ray. Rotated, only one is, and no digits cancel in the factor.
  Triangle rotated;
  for (const Triple& term : terms) {
    rotated.absorb(y_first(term));
  }
  for (int k = 0; k < 3; ++k) {
    std::ranges::copy(y_first(rotated.row(k)), scaling.term(k).begin());
    scaling.diagonal[k] = 0;
    scaling.pivots[k] = 1;
  }
}

void NonsymmetricCone::correct(const ConeBlock& block, ConePair at, const ConeScaling& scaling, ConePair step,
                               double mu, Rows d) const {
  const Barrier f = barrier(block, triple(at.s));
  const Triangle root = hessian_root(f);
  const Triple third = third_derivative(f, triple(step.s), root.solve(root.solve_transposed(triple(step.z))));
  const Triple aim = plus(plus({}, -0.5, third), -mu, negated_gradient(f));
  Triple sum = triple(at.s);
  for (int k = 0; k < 3; ++k) {
    sum = plus(sum, dot(scaling.term(k), aim), scaling.term(k));
  }
  std::ranges::copy(sum, d.begin());
}

double NonsymmetricCone::longest_step(const ConeBlock& block, ConePair at, ConePair step,
                                      double limit) const {
  constexpr int kBisections = 8;
  constexpr double kShortest = 1e-12;
  const auto inside = [&](double share) {
    return is_interior(block, plus(triple(at.s), share, step.s)) &&
           is_dual_interior(block, plus(triple(at.z), share, step.z));
  };
  if (inside(limit)) {
    return limit;
  }
  double low = limit / 2;
  for (; !inside(low); low /= 2) {
    if (!(low >= kShortest)) {
      return 0;
    }
  }
  double width = low;
  for (int count = 0; count < kBisections; ++count) {
    width /= 2;
    low += inside(low + width) ? width : 0;
  }
  return low;
}

bool NonsymmetricCone::is_centred(const ConeBlock& block, ConePair at, double mu) const {
  constexpr double kNeighbourhood = 1e-3;
  const Triple s = triple(at.s);
  const Triple z = triple(at.z);
  return is_interior(block, s) && is_dual_interior(block, z) &&
         kNeighbourhood * mu * dot(negated_gradient(barrier(block, s)), conjugate(block, z)) <= 3;
}

// Sequential quadratic programming on the one smooth inequality. The slack moves freely along the cone's
// ray, against its curvature along the boundary, and not at all along the normal.
bool NonsymmetricCone::linearise(const ConeBlock& block, ConstRows weights, Rows s, Rows z,
                                 const ConeScaling& scaling) const {
  constexpr double kProximal = 1e-8;
  const double y = s[1];
  const Perspective f = perspective(block, s);
  if (!(y > 0) || !std::isfinite(f.value + f.curvature)) {
    return false;
  }
  const double margin = s[f.height] - y * f.value;
  const double ratio = s[f.argument] / y;
  // Along a steep boundary, the argument is what gives way.
  const double weight = 1 / (1 / weights[f.height] + f.slope * f.slope / weights[f.argument]);
  const bool active = z[f.height] > weight * margin;
  const double multiplier = std::max(z[f.height], 0.0);
  deactivate(s, z, scaling);
  s[f.height] = active ? margin : std::min(margin, 0.0);
  if (!active) {
    return true;
  }
  z[f.height] = multiplier;
  z[f.argument] = -multiplier * f.slope;
  z[1] = multiplier * (ratio * f.slope - f.value);
  std::ranges::fill(scaling.diagonal, 0.0);
  scaling.term(0)[f.argument] = 1;
  scaling.term(0)[f.height] = f.slope;
  scaling.term(1)[f.argument] = ratio;
  scaling.term(1)[1] = 1;
  scaling.term(1)[f.height] = f.value;
  scaling.pivots[0] = multiplier * f.curvature / y + kProximal * weights[f.argument];
  scaling.pivots[1] = kProximal * weights[1];
  return true;
}

}  // namespace saddlenet::conic
