// Near a solution the agents respond affinely, so an affine mixture of earlier states has the same mixture
// of their mismatches. The agents keep a few states, and add up the inner products of the mismatches. From
// those alone the root finds the mixture with the least mismatch, and all agents may jump to it.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "agent/method/lanes.hpp"

namespace saddlenet {

/// One agent's recent states.
class Trail {
 public:
  /// Keeps the lanes' present state, and returns the lower triangle of the newest mismatches' inner
  /// products, row by row, with the newest first.
  std::vector<double> extend(std::int64_t exchange, const Lanes& lanes);
  /// The mixture of the state kept at `exchange` and those before it.
  [[nodiscard]] LaneValues mix(std::int64_t exchange, std::span<const double> weights) const;
  /// Drops what only ballots up to this exchange could need.
  void settle(std::int64_t exchange);
  void clear() { *this = {}; }

  void archive(Archive& archive, std::size_t lane_values);

 private:
  struct Mark {
    std::int64_t exchange = 0;
    LaneValues state;
    LaneValues mismatch;

    void archive(Archive& archive) { archive(exchange, state, mismatch); }
  };

  std::vector<Mark> marks_;
  std::size_t remembered_ = 0;  ///< How many of the newest marks still hold their mismatch.
};

/// The weights, newest first and adding up to 1, of a mixture whose mismatch has a norm below `goal`;
/// none if there is no such mixture. `products` is the network's total of what Trail::extend returns.
std::vector<double> find_mixture(std::span<const double> products, double goal);

}  // namespace saddlenet
