#include "coordinator/seeding/elimination_tree.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "coordinator/seeding/tree_narrowing.hpp"

namespace saddlenet {
namespace {

/// Finds the smallest subtree that joins some agents, in time that grows with its size and its depth.
class SubtreeFinder {
 public:
  explicit SubtreeFinder(const std::vector<int>& parent)
      : parent_(parent), branches_(parent.size()), only_child_(parent.size()) {}

  /// Its top comes last.
  std::vector<int> joining(const std::vector<int>& agents) {
    std::vector<int> found;
    int top = 0;
    for (int agent : agents) {
      // An agent of the list counts as a fork.
      for (int weight = 2; (branches_[agent] += weight) == weight; weight = 1) {
        found.push_back(agent);
        if (parent_[agent] < 0) {
          top = agent;
          break;
        }
        only_child_[parent_[agent]] = agent;
        agent = parent_[agent];
      }
    }
    for (; branches_[top] == 1; top = only_child_[top]) {
      branches_[top] = 0;
    }
    branches_[top] = 0;
    std::erase_if(found, [&](int agent) { return std::exchange(branches_[agent], 0) == 0; });
    found.push_back(top);
    return found;
  }

 private:
  const std::vector<int>& parent_;
  std::vector<int> branches_;
  std::vector<int> only_child_;
};

void count_costs(EliminationPlan& plan) {
  for (const std::vector<FrontBlock>& front : plan.fronts) {
    double size = 0;
    double sent = 0;
    for (const FrontBlock& block : front) {
      size += block.size;
      sent += block.eliminated ? 0 : block.size;
    }
    plan.widest_front = std::max(plan.widest_front, static_cast<int>(std::min(size, 1e9)));
    plan.dense_operations += (size * size * size - sent * sent * sent) / 6;
    plan.sent_numbers += sent * (sent + 1) / 2;
  }
}

}  // namespace

EliminationPlan plan_elimination(const Adjacency& neighbours, std::vector<int> parent,
                                 const std::vector<CarriedBlock>& blocks) {
  EliminationPlan plan{.parent = narrow_tree(neighbours, std::move(parent), blocks)};
  plan.depth = depths_in(plan.parent);
  plan.height = std::ranges::max(plan.depth);
  SubtreeFinder finder(plan.parent);
  std::vector<std::vector<int>> subtrees;
  subtrees.reserve(blocks.size());
  for (const CarriedBlock& block : blocks) {
    subtrees.push_back(finder.joining(block.carriers));
  }
  // In one order for all, a child's blocks keep their order in its parent's front.
  std::vector<int> order(blocks.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, std::greater{},
                           [&](int block) { return plan.depth[subtrees[block].back()]; });
  plan.fronts.resize(plan.parent.size());
  for (const int block : order) {
    for (const int agent : subtrees[block]) {
      plan.fronts[agent].push_back({block, blocks[block].size, agent == subtrees[block].back()});
    }
  }
  count_costs(plan);
  return plan;
}

}  // namespace saddlenet
