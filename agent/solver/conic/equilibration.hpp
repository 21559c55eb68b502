// The relative sizes of the columns and rows, from the matrix A alone. A right-hand side or a bound may be
// rounding noise, or a huge number that means "none", so neither has a say.
//
// The data is never rescaled. Newton's steps and L D L' do not depend on scaling; only the starting point,
// the regularisation and the norms of the refinement do, and they read these sizes.
#pragma once

#include <vector>

#include "agent/solver/conic/problem.hpp"

namespace saddlenet::conic {

struct Equilibration {
  std::vector<double> columns;  ///< diag(1 / rows) A diag(columns) has largest entries near 1.
  std::vector<double> rows;     ///< 0 for a constant row of a curved cone, which is its own size.
};

/// Ruiz, "A scaling algorithm to equilibrate both rows and columns norms in matrices".
Equilibration equilibrate(const Problem& problem);

/// The size of a point and of its multipliers, in the equilibrated units.
struct Magnitudes {
  double primal = 1;
  double dual = 1;

  bool operator==(const Magnitudes&) const = default;
};

/// What turns a change of a variable, or of a slack, into a comparable change of a gradient or a multiplier.
struct Metric {
  std::vector<double> columns;
  std::vector<double> rows;

  void assign(const Problem& problem, const Equilibration& sizes, Magnitudes magnitudes);
  /// For regularisation alone: weakens it wherever an equation's own terms at this point are smaller than the
  /// magnitudes suggest. It then still damps their rounding, whatever the magnitudes in one model.
  void localise(const Problem& problem, const PrimalDual& point);
};

/// From the largest entries of x, and of q and z; 0 where there is nothing to go by.
Magnitudes magnitudes_of(const Problem& problem, const Equilibration& sizes, const PrimalDual& point);

}  // namespace saddlenet::conic
