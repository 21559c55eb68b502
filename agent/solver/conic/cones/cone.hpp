// What the solvers and the checks need to know of a cone. Every span holds one block's rows.
#pragma once

#include <span>

#include "agent/solver/conic/problem.hpp"

namespace saddlenet::conic {

using Rows = std::span<double>;
using ConstRows = std::span<const double>;

/// A cone's block of the Newton system:  H = diag(diagonal) + sum over k of term_k term_k' / pivot_k.
///
/// The terms enter the system as unknowns of their own. That keeps it sparse, and keeps the small
/// eigenvalues of H from being rounded away. An infinite diagonal takes a row out of the system.
struct ConeScaling {
  Rows diagonal;
  Rows terms;  ///< One after the other.
  Rows pivots;
  Rows frame;  ///< If there is one, H is that of the rows in it.

  [[nodiscard]] Rows term(int k) const { return terms.subspan(k * diagonal.size(), diagonal.size()); }
};

/// A slack and a multiplier, or a step in both.
struct ConePair {
  ConstRows s;
  ConstRows z;
};

class Cone {
 public:
  virtual ~Cone() = default;

  /// The barrier's parameter.
  [[nodiscard]] virtual int degree(const ConeBlock& block) const = 0;
  [[nodiscard]] virtual int term_count(const ConeBlock& /*block*/) const { return 0; }

  /// Each moves a point outside the cone, or outside its dual, to a near one inside.
  virtual void repair_primal(const ConeBlock& block, Rows s) const = 0;
  virtual void repair_dual(const ConeBlock& block, Rows z) const = 0;

  /// Moves `s` about `room` into the interior, and puts `z` on the central path at `mu`.
  virtual void start(const ConeBlock& block, ConstRows room, double mu, Rows s, Rows z) const = 0;
  /// At an interior point: an H with H z = s.
  virtual void scale(const ConeBlock& block, ConePair at, const ConeScaling& scaling) const = 0;
  /// The d with which ds + H dz = -d aims for the central path at `mu`, with Mehrotra's correction for the
  /// predicted `step`.
  virtual void correct(const ConeBlock& block, ConePair at, const ConeScaling& scaling, ConePair step,
                       double mu, Rows d) const = 0;
  /// The longest share of `step`, up to `limit`, that keeps the pair inside.
  [[nodiscard]] virtual double longest_step(const ConeBlock& block, ConePair at, ConePair step,
                                            double limit) const = 0;
  /// Whether the pair is near enough to the central path at `mu` for the next step to be a good one.
  [[nodiscard]] virtual bool is_centred(const ConeBlock& /*block*/, ConePair /*at*/, double /*mu*/) const {
    return true;
  }

  /// For Newton's method on the optimality conditions themselves. Guesses the active face from z - weight s,
  /// replaces `z` by a multiplier of that face, and `s` by its distance from the face. Sets the H with which
  /// ds + H dz = -s keeps the pair on it. False if the cone cannot do that here.
  virtual bool linearise(const ConeBlock& /*block*/, ConstRows /*weights*/, Rows /*s*/, Rows /*z*/,
                         const ConeScaling& /*scaling*/) const {
    return false;
  }
};

const Cone& zero_cone();
const Cone& nonnegative_cone();
const Cone& second_order_cone();
const Cone& exponential_cone();
const Cone& power_cone();
const Cone& semidefinite_cone();

const Cone& cone_of(const ConeBlock& block);

/// Marks the whole block as inactive, for Cone::linearise.
void deactivate(Rows s, Rows z, const ConeScaling& scaling);

}  // namespace saddlenet::conic
