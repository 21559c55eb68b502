// The numbers on which an agent must agree with others, laid end to end as "entries": the price of each
// coupling row that it carries, then each entry of each shared variable. These are its consensus
// variables.
#pragma once

#include <vector>

#include "agent/model/model.hpp"
#include "agent/shared/common/blocks.hpp"

namespace saddlenet {

struct Entry {
  bool signed_price = true;  ///< False for an inequality row, whose price is never negative.
  double sign = 1;           ///< -1 for a `>=` row.
  double player_sign = 1;    ///< -1 for the max player's rows and variables.
  double share = 0;          ///< This agent's share of the rhs.
  int column = -1;           ///< Of a shared variable's entry.

  /// The row as the methods see it: feasible when the agents' excesses add up to at most 0.
  [[nodiscard]] double excess(double contribution) const { return sign * (contribution - share); }
  bool operator==(const Entry&) const = default;
};

struct Block {
  int id = 0;
  int first = 0;  ///< Its first entry.
  int size = 0;
  bool shared = false;

  bool operator==(const Block&) const = default;
};

struct Layout {
  std::vector<Block> blocks;  ///< One per route.
  std::vector<Entry> entries;
  int row_count = 0;  ///< The entries that are prices.

  Layout(const AgentSetup& setup, const std::vector<Variable>& variables);

  [[nodiscard]] int size() const { return static_cast<int>(entries.size()); }
  bool operator==(const Layout&) const = default;
};

}  // namespace saddlenet
