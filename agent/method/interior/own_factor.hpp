// The elimination of one agent's own unknowns, which leaves their Schur complement on its border.
#pragma once

#include <memory>
#include <span>
#include <vector>

#include "agent/solver/conic/newton_matrix.hpp"

namespace saddlenet {

/// How that is done for one pattern. The border's rows of L may fill up, as they do where a chain of hours
/// has a coupling row for each. It is then quicker not to form them, and to solve with the rest instead.
struct OwnPattern {
  /// An entry of the matrix in a row of the border, by the places of its unknowns in the order.
  struct BorderEntry {
    int row = 0;
    int column = 0;
    int entry = 0;
  };

  std::shared_ptr<const conic::FactorPattern> factor;
  // Where `factor` leaves out the border's rows:
  std::vector<BorderEntry> border_entries;
  std::vector<int> inner_entries;
  std::vector<int> reached;  ///< The columns of L that the border's entries reach, rising.

  OwnPattern(const conic::NewtonPattern& whole, std::span<const int> border);
};

/// Work vectors are in the order of the pattern's factor, with the border last.
template <class Real>
class OwnFactor {
 public:
  /// The pattern must outlive this.
  explicit OwnFactor(const OwnPattern& pattern) : pattern_(pattern), layout_(*pattern.factor) {}

  /// As those of conic::SparseFactor.
  void factor(std::span<const double> diagonal, std::span<const double> entries,
              conic::DenseBlock<Real>& border);
  void forward(std::span<const double> vector, std::vector<Real>& work) const;
  void backward(std::span<Real> work, std::span<double> vector) const;
  [[nodiscard]] std::span<const Real> pivots() const { return factor_.pivots; }

 private:
  void subtract_complement(int first, int width, conic::DenseBlock<Real>& border) const;

  const OwnPattern& pattern_;
  const conic::FactorPattern& layout_;
  conic::SparseFactor<Real> factor_;
  std::vector<double> border_values_;
};

}  // namespace saddlenet
