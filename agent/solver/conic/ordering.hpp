#pragma once

#include <span>
#include <vector>

namespace saddlenet::conic {

/// An entry below the diagonal of a symmetric matrix.
struct Position {
  int row = 0;
  int column = 0;

  bool operator==(const Position&) const = default;
};

/// The unknowns in an order of elimination that causes little fill: approximate minimum degree.
std::vector<int> elimination_order(int size, std::span<const Position> pattern);

}  // namespace saddlenet::conic
