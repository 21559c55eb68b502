// Equalities. Their multipliers are free.
#include <algorithm>

#include "agent/solver/conic/cones/cone.hpp"

namespace saddlenet::conic {
namespace {

class ZeroCone final : public Cone {
 public:
  [[nodiscard]] int degree(const ConeBlock& /*block*/) const override { return 0; }

  void repair_primal(const ConeBlock& /*block*/, Rows s) const override { std::ranges::fill(s, 0.0); }
  void repair_dual(const ConeBlock& /*block*/, Rows /*z*/) const override {}

  void start(const ConeBlock& /*block*/, ConstRows /*room*/, double /*mu*/, Rows s,
             Rows /*z*/) const override {
    std::ranges::fill(s, 0.0);
  }

  void scale(const ConeBlock& /*block*/, ConePair /*at*/, const ConeScaling& scaling) const override {
    std::ranges::fill(scaling.diagonal, 0.0);
  }

  void correct(const ConeBlock& /*block*/, ConePair /*at*/, const ConeScaling& /*scaling*/, ConePair /*step*/,
               double /*mu*/, Rows d) const override {
    std::ranges::fill(d, 0.0);
  }

  [[nodiscard]] double longest_step(const ConeBlock& /*block*/, ConePair /*at*/, ConePair /*step*/,
                                    double limit) const override {
    return limit;
  }

  bool linearise(const ConeBlock& /*block*/, ConstRows /*weights*/, Rows /*s*/, Rows /*z*/,
                 const ConeScaling& scaling) const override {
    std::ranges::fill(scaling.diagonal, 0.0);
    return true;
  }
};

}  // namespace

const Cone& zero_cone() {
  static const ZeroCone kCone;
  return kCone;
}

}  // namespace saddlenet::conic
