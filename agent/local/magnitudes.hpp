#pragma once

#include <span>
#include <vector>

#include "agent/local/archive.hpp"
#include "agent/local/local_terms.hpp"
#include "agent/local/program.hpp"

namespace saddlenet {

/// The magnitudes of the unknowns, the rows and the cost near the current point. Every penalty and
/// tolerance is a multiple of these. They change in jumps, so that a factorisation can be kept.
struct Magnitudes {
  std::vector<double> unknowns;
  std::vector<double> rows;  ///< How far each row moves when the unknowns move by their magnitudes.
  double cost = 0;

  Magnitudes(const Program& program, std::span<const double> point);

  /// Follows the point if it has outgrown or fallen far below its magnitudes, or else if `always`.
  void follow_point(const Program& program, std::span<const Bend> bends, std::span<const double> point,
                    bool always);
  /// Follows the strength of the terms that push on the point; `forces` are the rows' multipliers.
  void follow_forces(const Program& program, const LocalTerms& terms, std::span<const double> point,
                     std::span<const double> forces);

  void archive(Archive& archive) {
    archive.fixed(unknowns, rows);
    archive(cost);
  }
};

/// How hard the constraints are enforced and how freely the point moves, free of units.
struct Firmness {
  double straight = 1;   ///< The penalty on linear rows.
  double curved = 1;     ///< The penalty on bent rows and cones, whose valleys Newton's steps follow badly.
  double proximal = 1;   ///< The pull toward the previous point.
  double smoothing = 0;  ///< The share of the cost that barriers at the limits may distort.
};

}  // namespace saddlenet
