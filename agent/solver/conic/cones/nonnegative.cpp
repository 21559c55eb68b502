#include <algorithm>
#include <cmath>

#include "agent/solver/conic/cones/cone.hpp"

namespace saddlenet::conic {
namespace {

class NonnegativeCone final : public Cone {
 public:
  [[nodiscard]] int degree(const ConeBlock& block) const override { return block.size; }

  void repair_primal(const ConeBlock& /*block*/, Rows s) const override {
    for (double& entry : s) {
      entry = std::max(entry, 0.0);
    }
  }

  void repair_dual(const ConeBlock& block, Rows z) const override { repair_primal(block, z); }

  void start(const ConeBlock& block, ConstRows room, double mu, Rows s, Rows z) const override {
    for (int i = 0; i < block.size; ++i) {
      s[i] = std::max(s[i], room[i]);
      z[i] = mu / s[i];
    }
  }

  void scale(const ConeBlock& block, ConePair at, const ConeScaling& scaling) const override {
    for (int i = 0; i < block.size; ++i) {
      scaling.diagonal[i] = at.s[i] / at.z[i];
    }
  }

  void correct(const ConeBlock& block, ConePair at, const ConeScaling& /*scaling*/, ConePair step, double mu,
               Rows d) const override {
    for (int i = 0; i < block.size; ++i) {
      d[i] = at.s[i] + (step.s[i] * step.z[i] - mu) / at.z[i];
    }
  }

  [[nodiscard]] double longest_step(const ConeBlock& block, ConePair at, ConePair step,
                                    double limit) const override {
    for (int i = 0; i < block.size; ++i) {
      if (at.s[i] + limit * step.s[i] < 0) {
        limit = -at.s[i] / step.s[i];
      }
      if (at.z[i] + limit * step.z[i] < 0) {
        limit = -at.z[i] / step.z[i];
      }
    }
    return limit;
  }

  bool linearise(const ConeBlock& block, ConstRows weights, Rows s, Rows z,
                 const ConeScaling& scaling) const override {
    for (int i = 0; i < block.size; ++i) {
      const bool active = z[i] > weights[i] * s[i];
      scaling.diagonal[i] = active ? 0 : HUGE_VAL;
      s[i] = active ? s[i] : std::min(s[i], 0.0);
      z[i] = active ? std::max(z[i], 0.0) : 0;
    }
    return true;
  }
};

}  // namespace

const Cone& nonnegative_cone() {
  static const NonnegativeCone kCone;
  return kCone;
}

}  // namespace saddlenet::conic
