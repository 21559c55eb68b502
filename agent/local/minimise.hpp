#pragma once

#include "agent/local/lagrangian.hpp"
#include "agent/local/newton_direction.hpp"

namespace saddlenet {

struct Descent {
  int steps = 0;
  bool arrived = false;  ///< False if it ran out of steps.
};

/// Newton's method with a near-exact line search, on the Lagrangian as it stands. It takes at least one
/// step, so that its error shrinks with the distance moved. The Lagrangian is left evaluated.
Descent minimise(Lagrangian& lagrangian, NewtonDirection& newton, double tolerance, int step_limit);

/// A few steps with round corners, until little is left to gain beside the barriers' distortion. Returns
/// how many.
int recentre(Lagrangian& lagrangian, NewtonDirection& newton);

}  // namespace saddlenet
