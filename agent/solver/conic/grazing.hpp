// At a curved boundary, a tolerance of e lets a vector turn by the root of e. So a certificate that grazes a
// second-order or semidefinite cone is only as good as its smallest part there. With y = 0, the ray
// (x, t) = (1, 1e7) meets |(y - t, 2x)| <= y + t to thirteen digits, and no true ray moves x at all.
#pragma once

#include <span>

#include "agent/solver/conic/problem.hpp"

namespace saddlenet::conic {

/// A few times the root of the tolerances on a certificate.
inline constexpr double kResolution = 3e-5;

/// The other cones hold each row to its own terms.
inline bool mixes_rows(ConeKind kind) {
  return kind == ConeKind::kSecondOrder || kind == ConeKind::kSemidefinite;
}

struct Grazing {
  double turn = 0;        ///< The share of its terms by which a sum over the certificate may be off.
  double unresolved = 0;  ///< A count of the parts that are too small to be told from such a turn.
};

/// `slacks` are the ray's, and `sizes` those of their terms.
Grazing grazing_of_ray(const Problem& problem, std::span<const double> ray, std::span<const double> slacks,
                       std::span<const double> sizes);
Grazing grazing_of_multipliers(const Problem& problem, std::span<const double> z);

}  // namespace saddlenet::conic
