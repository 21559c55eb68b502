// The rows of a matrix A that are active, and the system A D A' + C of one connected component of them. D and
// C are diagonal, and only the columns with a positive D connect rows.
//
// A component's rows are ordered breadth first, with long ones last, and factored within their envelope
// (Cuthill and McKee; Jennings). That needs no analysis, and takes linear time on chains and bands.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "agent/base/numeric/sparse_rows.hpp"

namespace saddlenet {

class ActiveRows {
 public:
  static constexpr std::size_t kWhole = SIZE_MAX;

  /// What the system needs to know of a row.
  struct Softness {
    double compliance = 0;  ///< Its C.
    double spare = 0;       ///< Its pivot, should it depend on other rows.
  };

  /// With no row active. The matrix must outlive its use.
  void reset(const SparseRows& matrix, int column_count);
  void add(int row);
  void remove(int row);
  [[nodiscard]] bool has(int row) const { return places_[row] != kInactive; }

  /// Calls visit(row, value) for each entry that the column has in an active row.
  template <class Visit>
  void each_in(int column, Visit visit) const {
    for (int entry = heads_[column]; entry >= 0; entry = links_[entry].next) {
      visit(links_[entry].row, matrix_->values[entry]);
    }
  }

  /// Finds the component of this active row. `compliances` are the D. With a limit, it is only a window of so
  /// many rows about that one, without the long ones.
  void gather(int row, std::span<const double> compliances, std::size_t most_rows = kWhole);
  [[nodiscard]] std::span<const int> rows() const { return rows_; }
  /// All that its rows hold, connecting or not.
  [[nodiscard]] std::span<const int> columns() const { return columns_; }
  [[nodiscard]] std::int64_t entry_count() const { return entry_count_; }

  /// False if it would take more than so many operations. `softness` is per row of the matrix.
  bool factor(std::span<const double> compliances, std::span<const Softness> softness,
              std::int64_t allowance);
  [[nodiscard]] std::int64_t operations() const { return operations_; }
  /// Both vectors follow rows(). Where rows depend on each other and disagree by more than their `noise`, the
  /// solution is mostly a long step in the null space, and this returns false.
  bool solve(std::span<double> vector, std::span<const double> noise) const;

 private:
  static constexpr int kInactive = -2;
  static constexpr int kOutside = -1;

  struct Link {
    int row = 0;
    int next = -1;
  };
  /// A row of L, whose entry in column l is lower_[origin + l].
  struct Envelope {
    int first = 0;
    int origin = 0;
    double inverse_pivot = 0;
    bool lost = false;
  };

  void reach(int row);
  void reach_through(int column, std::span<const double> compliances);

  const SparseRows* matrix_ = nullptr;
  std::vector<int> heads_;   ///< Per column: its first entry in an active row.
  std::vector<Link> links_;  ///< Per entry.
  std::vector<int> places_;  ///< Per row: where it stands in the component.
  std::vector<int> seen_;    ///< Per column: the last component that held it.
  int component_ = 0;

  std::size_t most_rows_ = kWhole;
  std::vector<int> rows_;
  std::vector<int> long_rows_;
  std::vector<int> columns_;
  std::int64_t entry_count_ = 0;

  std::vector<Envelope> envelopes_;
  std::vector<double> lower_;
  std::vector<double> work_;
  std::int64_t operations_ = 0;
};

}  // namespace saddlenet
