// The standard form:   minimise x'Px / 2 + q'x + constant   subject to   Ax + s = b,  s in K,
//
// where K is a product of cones. At a solution, Px + q + A'z = 0 and s'z = 0, with z in the dual cone.
//
// A saddle problem has the same conditions. Each player minimises its own cost, so P gains a skew-symmetric
// part between the players' columns. No row or cone holds columns of both.
#pragma once

#include <algorithm>
#include <cstdint>
#include <span>
#include <vector>

#include "agent/base/numeric/sparse_rows.hpp"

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
  /// Whether the Newton system holds its rows in a frame: see frame.hpp.
  [[nodiscard]] bool framed() const { return kind == ConeKind::kSemidefinite; }

  template <class Vector>
  [[nodiscard]] auto of(Vector& rows) const {
    return std::span(rows).subspan(first, size);
  }
};

/// How a row or a column stands where several parties hold parts of one problem: see parties.hpp.
enum class Share : std::uint8_t {
  kWhole,   ///< No other party has it.
  kOwned,   ///< It is on the border, and this party answers for it. A row of the border is an equality.
  kCopied,  ///< Another party does.
};

struct Problem {
  SparseRows P;  ///< Both triangles, with a symmetric pattern.
  std::vector<double> q;
  double constant = 0;
  SparseRows A;
  std::vector<double> b;
  std::vector<ConeBlock> cones;  ///< They cover the rows in order.
  std::vector<bool> maximised;   ///< Per column: it is the max player's. May be empty.
  std::vector<Share> shares;     ///< Per column and then per row. Empty for a problem that is whole.

  [[nodiscard]] int columns() const { return static_cast<int>(q.size()); }
  [[nodiscard]] int rows() const { return static_cast<int>(b.size()); }
  [[nodiscard]] bool is_maximised(int column) const { return !maximised.empty() && maximised[column]; }
  [[nodiscard]] Share share_of(int unknown) const { return shares.empty() ? Share::kWhole : shares[unknown]; }
  [[nodiscard]] bool is_curved() const { return !std::ranges::all_of(cones, &ConeBlock::polyhedral); }

  /// The rows in nonnegative cones.
  [[nodiscard]] std::vector<int> inequalities() const {
    std::vector<int> found;
    for (const ConeBlock& block : cones) {
      for (int i = 0; block.kind == ConeKind::kNonnegative && i < block.size; ++i) {
        found.push_back(block.first + i);
      }
    }
    return found;
  }

  /// (P x + A'z, A x).
  void multiply(std::span<const double> x, std::span<const double> z, std::span<double> image) const {
    const int n = columns();
    for (int j = 0; j < n; ++j) {
      image[j] = P.dot(j, x);
    }
    for (int i = 0; i < rows(); ++i) {
      double sum = 0;
      A.each(i, [&, multiplier = z[i]](int column, double value) {
        sum += value * x[column];
        image[column] += value * multiplier;
      });
      image[n + i] = sum;
    }
  }
};

/// A point and its multipliers.
struct PrimalDual {
  std::vector<double> x;
  std::vector<double> z;
};

}  // namespace saddlenet::conic
