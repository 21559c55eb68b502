// Type-II Anderson acceleration (Walker and Ni, "Anderson acceleration for fixed-point iterations", 2011).
//
// Near a solution the agents respond affinely, so an affine combination of earlier states has the same
// combination of their residuals. The agents keep a few states, and add up the Gram matrix of the residuals.
// From that alone the root finds the weights with the least residual, and all agents may restart there.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "agent/method/splitting/edge_state.hpp"

namespace saddlenet {

/// One agent's recent states.
class AndersonHistory {
 public:
  /// Keeps the edges' present state, and returns the lower triangle of the newest residuals' Gram
  /// matrix, row by row, with the newest first.
  std::vector<double> extend(std::int64_t exchange, const EdgeState& edges, std::size_t longest_memory);
  /// The combination of the state kept at `exchange` and those before it.
  [[nodiscard]] EdgeValues combine(std::int64_t exchange, std::span<const double> weights) const;
  /// Drops what only reductions up to this exchange could need.
  void settle(std::int64_t exchange);
  /// Call it when the penalties change.
  void forget_products() { products_.clear(); }
  void clear() { *this = {}; }

  void archive(Archive& archive, std::size_t edge_values);

 private:
  struct Kept {
    std::int64_t exchange = 0;
    EdgeValues state;
    EdgeValues residual;

    void archive(Archive& archive) { archive(exchange, state, residual); }
  };

  std::vector<Kept> kept_;
  std::size_t remembered_ = 0;    ///< How many of the newest states still hold their residual.
  std::vector<double> products_;  ///< Those last returned. They are not saved, as they can be found again.
};

/// The weights, newest first and adding up to 1, of a combination whose residual has a norm below `goal`;
/// none if there is no such combination. `products` is the network's total of what AndersonHistory::extend
/// returns.
std::vector<double> anderson_weights(std::span<const double> products, double goal);

}  // namespace saddlenet
