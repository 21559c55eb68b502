// A semidefinite cone of order n has n (n + 1) / 2 rows, and its H the square of that many entries. But H is
// diagonal in a frame, a congruence S -> G S G'. The Newton system holds such a cone's rows in that frame.
#pragma once

#include <span>
#include <vector>

#include "agent/solver/conic/problem.hpp"

namespace saddlenet::conic {

/// Replaces a slack S by G S G'. The `frame` holds G column by column.
void enter_frame(std::span<const double> frame, std::span<double> slack);
/// Replaces a framed multiplier Z by G' Z G.
void leave_frame(std::span<const double> frame, std::span<double> multiplier);

/// The columns of A that have entries in one cone's rows. In a frame, each fills them all.
class FramedColumns {
 public:
  FramedColumns(const SparseRows& matrix, const ConeBlock& block);

  [[nodiscard]] std::span<const int> columns() const { return columns_; }
  /// Of the column at that place among them, until this thread's next call. The matrix's values may change.
  [[nodiscard]] std::span<const double> image(int place, const SparseRows& matrix,
                                              std::span<const double> frame) const;

 private:
  struct Entry {
    int i = 0;
    int j = 0;
    int value = 0;  ///< Its place among the matrix's values.
  };

  std::vector<int> columns_;
  std::vector<int> starts_;
  std::vector<Entry> entries_;
};

}  // namespace saddlenet::conic
