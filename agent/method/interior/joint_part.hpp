// One agent's part of the whole problem in conic form, and where its border lies in its front.
//
// The front holds every entry of the border that this agent or one below it in the tree has, unless it was
// eliminated further down. The entries that this agent eliminates come first.
#pragma once

#include <vector>

#include "agent/network/iteration/context.hpp"

namespace saddlenet {

struct Front {
  int size = 0;
  std::vector<bool> positive;  ///< Per entry that is eliminated here: whether it is a column.
  /// The agent's own border: each entry's unknown in its problem, and its place in the front. Places rise.
  std::vector<int> unknowns;
  std::vector<int> places;
  std::vector<std::vector<int>> child_places;  ///< Of the entries that each child sends.

  [[nodiscard]] int eliminated() const { return static_cast<int>(positive.size()); }
};

struct JointPart {
  /// A coupling's row is the equality "sum of excesses + slack = 0", whose multiplier is its price.
  conic::Problem problem;
  Front front;
  std::vector<int> entry_unknowns;          ///< Per entry of the layout.
  std::vector<std::pair<int, int>> slacks;  ///< Each slack's column, and its row.
  std::vector<TaggedRows> constraints;      ///< Where the model has prices that the multipliers can give.

  explicit JointPart(const Context& context);
};

}  // namespace saddlenet
