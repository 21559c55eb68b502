// The QR factorisation of a tall matrix, a block of rows at a time (Demmel, Grigori, Hoemmen and Langou,
// 2012). Unlike the normal equations, it does not square the condition.
#pragma once

#include <vector>

namespace saddlenet {

/// [X b] = [Q q] [R c; 0 rest], where [Q q] has orthonormal columns, and R has full row rank. What a column
/// of X has beyond the span of the others is dropped if it is only rounding.
struct TallFactor {
  int columns = 0;            ///< Of X.
  std::vector<int> pivots;    ///< Per row of R: the column that is 0 in all later rows.
  std::vector<double> rows;   ///< R, row by row.
  std::vector<double> along;  ///< c
  double rest = 0;

  [[nodiscard]] int rank() const { return static_cast<int>(pivots.size()); }
};

class TallQr {
 public:
  /// For X with that many columns, whose entries are at most about 1 in size.
  explicit TallQr(int columns);

  /// Of a block: X, then b, then columns of 0. See row_blocks.hpp.
  [[nodiscard]] int width() const { return width_; }
  /// Overwrites the block.
  void add(double* block);
  [[nodiscard]] TallFactor finish() const;

 private:
  /// Turns a column into the vector of its Householder reflection, and returns that reflection's factor.
  double reflect(double* block, int column, int panel_end);

  int columns_;
  int width_;
  std::vector<double> triangle_;  ///< Row by row.
  std::vector<double> products_;
};

/// Turns the pivots' columns of a block of X, in their order, into the same block of Q.
class OrthonormalColumns {
 public:
  explicit OrthonormalColumns(const TallFactor& factor);

  void operator()(double* block) const;

 private:
  int rank_;
  int width_;
  std::vector<double> triangle_;
};

}  // namespace saddlenet
