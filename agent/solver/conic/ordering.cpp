#include "agent/solver/conic/ordering.hpp"

#include <Eigen/OrderingMethods>
#include <Eigen/SparseCore>

namespace saddlenet::conic {

std::vector<int> elimination_order(int size, std::span<const Position> pattern) {
  if (size == 0) {
    return {};
  }
  std::vector<Eigen::Triplet<char>> entries;
  entries.reserve(size + pattern.size());
  for (int k = 0; k < size; ++k) {
    entries.emplace_back(k, k, 1);
  }
  for (const Position& entry : pattern) {
    entries.emplace_back(entry.row, entry.column, 1);
  }
  Eigen::SparseMatrix<char> lower(size, size);
  lower.setFromTriplets(entries.begin(), entries.end(), [](char first, char /*again*/) { return first; });
  Eigen::PermutationMatrix<Eigen::Dynamic, Eigen::Dynamic, int> order;
  Eigen::AMDOrdering<int>()(lower.selfadjointView<Eigen::Lower>(), order);
  return {order.indices().begin(), order.indices().end()};
}

}  // namespace saddlenet::conic
