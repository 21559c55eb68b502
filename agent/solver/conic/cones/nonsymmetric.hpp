// What the exponential and the power cone share. The scaling and the corrector are those of Dahl and
// Andersen, "A primal-dual interior-point algorithm for nonsymmetric exponential-cone optimization".
#pragma once

#include <array>

#include "agent/solver/conic/cones/cone.hpp"

namespace saddlenet::conic {

using Triple = std::array<double, 3>;

/// The barrier  F = -sum of log(gap_k) - sum of weight_i log(s_i)  at one point. Each gap is linear but for a
/// concave G(s_p, s_q), whose Hessian is -curvature w w' with w = (1 / s_p, -1 / s_q).
struct Barrier {
  Triple s{};
  int gap_count = 1;
  std::array<double, 2> gaps{};
  std::array<Triple, 2> gap_gradients{};
  Triple weights{};
  int p = 0;
  int q = 0;
  double curvature = 0;
  Triple curvature_gradient{};
};

/// The cone as  s[height] >= y f(s[argument] / y)  with y = s[1], and f at one ratio.
struct Perspective {
  int height = 0;
  int argument = 0;
  double value = 0;
  double slope = 0;
  double curvature = 0;
};

class NonsymmetricCone : public Cone {
 public:
  [[nodiscard]] int degree(const ConeBlock& /*block*/) const final { return 3; }
  [[nodiscard]] int term_count(const ConeBlock& /*block*/) const final { return 3; }

  void start(const ConeBlock& block, ConstRows room, double mu, Rows s, Rows z) const final;
  void scale(const ConeBlock& block, ConePair at, const ConeScaling& scaling) const final;
  void correct(const ConeBlock& block, ConePair at, const ConeScaling& scaling, ConePair step, double mu,
               Rows d) const final;
  [[nodiscard]] double longest_step(const ConeBlock& block, ConePair at, ConePair step,
                                    double limit) const final;
  [[nodiscard]] bool is_centred(const ConeBlock& block, ConePair at, double mu) const final;
  bool linearise(const ConeBlock& block, ConstRows weights, Rows s, Rows z,
                 const ConeScaling& scaling) const final;

 protected:
  virtual void move_inside(const ConeBlock& block, ConstRows room, Rows s) const = 0;
  [[nodiscard]] virtual bool is_interior(const ConeBlock& block, const Triple& s) const = 0;
  [[nodiscard]] virtual bool is_dual_interior(const ConeBlock& block, const Triple& z) const = 0;
  [[nodiscard]] virtual Barrier barrier(const ConeBlock& block, const Triple& s) const = 0;
  /// The s at which the barrier's gradient is -z.
  [[nodiscard]] virtual Triple conjugate(const ConeBlock& block, const Triple& z) const = 0;
  [[nodiscard]] virtual Perspective perspective(const ConeBlock& block, ConstRows s) const = 0;
};

}  // namespace saddlenet::conic
