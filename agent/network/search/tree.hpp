// Branch and price. A node splits one agent's own variable, and the others know only that there is a node.
#pragma once

#include <vector>

#include "agent/network/search/relaxations.hpp"

namespace saddlenet::search {

class Tree {
 public:
  explicit Tree(const Parts& parts);

  /// Opens the root, within which that much is known.
  void plant(double bound, const Numbers& prices);
  [[nodiscard]] bool is_exhausted() const { return open_.empty(); }
  /// Closes or splits one node. With `prices_again`, it takes the hull's bound and not only the relaxation's.
  Task<> grow(bool prices_again);

  void archive(Archive& archive);

 private:
  /// One of this agent's own.
  struct Split {
    int column = 0;
    double below = 0;  ///< The upper bound on one side.
    bool is_up = false;
    double distance = 0;  ///< That it moved the variable.

    void archive(Archive& archive) { archive(column, below, is_up, distance); }
  };

  struct Node {
    double bound = -HUGE_VAL;
    std::int64_t depth = 0;
    Numbers prices;
    std::vector<Split> splits;
    bool is_own = false;  ///< The last split of all was this agent's.

    void archive(Archive& archive) { archive(bound, depth, prices, splits, is_own); }
  };

  /// What splits have added to the bound, per unit of distance (Benichou and others, 1971).
  struct Pseudocost {
    double sum = 0;
    double count = 0;

    void archive(Archive& archive) { archive(sum, count); }
  };

  Node take_next();
  [[nodiscard]] Box box_of(const Node& node) const;
  Task<Relaxed> bound(const Node& node, const Box& box, bool prices_again);
  void learn(const Node& node, double bound);
  /// The best of this agent's own, with its score; negative if it has none.
  double choose_split(const Relaxed& relaxed, Split& split) const;
  Task<> split(Node& node, const Relaxed& relaxed);
  void close(double bound) { closed_bound_ = std::min(closed_bound_, bound); }

  const AgentSetup& setup_;
  OwnPart& own_;
  Board& board_;
  Channel& channel_;
  Relaxations& relaxations_;
  std::vector<Node> open_;
  double closed_bound_ = HUGE_VAL;
  std::vector<Pseudocost> pseudocosts_;  ///< Down and then up, by column.
  Pseudocost usual_gain_;                ///< Of all agents' splits.
};

}  // namespace saddlenet::search
