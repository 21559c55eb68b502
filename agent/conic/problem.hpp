// The standard form:   minimise x'Px / 2 + q'x + constant   subject to   Ax + s = b,  s in K,
//
// where K is a product of cones. At a solution, Px + q + A'z = 0 and s'z = 0, with z in the dual cone.
//
// A saddle problem has the same conditions. Each player minimises its own cost, so P gains a skew-symmetric
// part between the players' columns. No row or cone holds columns of both.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "agent/numeric/sparse_rows.hpp"

namespace saddlenet::conic {

enum class ConeKind : std::uint8_t {
  kZero,
  kNonnegative,
  kSecondOrder,   ///< (t, u) with |u| <= t.
  kExponential,   ///< (x, y, z) with y exp(x / y) <= z and y >= 0.
  kPower,         ///< (x, y, z) with |z| <= x^a y^(1 - a) and x, y >= 0.
  kSemidefinite,  ///< The lower triangle, row by row, with entries off the diagonal times sqrt(2).
};

/// The rows that lie in one cone.
struct ConeBlock {
  ConeKind kind = ConeKind::kZero;
  int first = 0;
  int size = 0;
  double exponent = 0;  ///< The a of kPower, in (0, 1).

  /// Whether its rows are independent of each other.
  [[nodiscard]] bool polyhedral() const { return kind == ConeKind::kZero || kind == ConeKind::kNonnegative; }

  template <class Vector>
  [[nodiscard]] auto of(Vector& rows) const {
    return std::span(rows).subspan(first, size);
  }
};

struct Problem {
  SparseRows P;  ///< Both triangles, with a symmetric pattern.
  std::vector<double> q;
  double constant = 0;
  SparseRows A;
  std::vector<double> b;
  std::vector<ConeBlock> cones;  ///< They cover the rows in order.
  std::vector<bool> maximised;   ///< Per column: it is the max player's. May be empty.

  [[nodiscard]] int columns() const { return static_cast<int>(q.size()); }
  [[nodiscard]] int rows() const { return static_cast<int>(b.size()); }
  [[nodiscard]] bool is_maximised(int column) const { return !maximised.empty() && maximised[column]; }
};

/// A point and its multipliers.
struct PrimalDual {
  std::vector<double> x;
  std::vector<double> z;
};

}  // namespace saddlenet::conic
