// Rounds the corner at which a limit starts to push, into that of a logarithmic barrier of weight mu.
//
// With sharp corners a Newton step ends at the first limit that it meets, so thousands of limits take
// thousands of steps. With round ones it feels them all coming, as an interior-point method does.
#pragma once

#include <algorithm>
#include <cmath>

namespace saddlenet {

/// A force and its derivative by the row's value.
struct Reaction {
  double force = 0;
  double rigidity = 0;
};

/// In place of the positive part of `push`, which is a multiplier plus `penalty` times an excess.
inline Reaction round_corner(double push, double penalty, double mu) {
  const double root = std::sqrt(push * push + 4 * penalty * mu);
  const double force = push > 0 ? (push + root) / 2 : 2 * penalty * mu / (root - push);
  return {force, penalty * force / root};
}

/// One limit's force as Newton's last step predicted it. Weighing the next step by this, rather than by
/// the force that the point happens to feel, makes it a primal-dual step, which is much longer.
class ExpectedForce {
 public:
  /// Takes up the force that is felt now, and returns the rigidity for Newton's matrix.
  double weigh(double felt, double penalty, double mu) {
    felt_ = felt;
    expected_ = expected_ > 0 ? expected_ : felt;
    const double product = expected_ * felt;
    rigidity_ = penalty * product / (product + penalty * mu);
    return rigidity_;
  }

  /// After a step that would have changed the excess by `change` at full length.
  void follow(double change) {
    constexpr double kSteepestFall = 0.05;
    expected_ = std::max(felt_ + rigidity_ * change, kSteepestFall * expected_);
  }

 private:
  double felt_ = 0;
  double expected_ = 0;
  double rigidity_ = 0;
};

}  // namespace saddlenet
