#pragma once

#include <numeric>
#include <vector>

namespace saddlenet {

/// Groups of joined nodes. In a weight-balanced digraph these are also the strongly connected groups.
class Components {
 public:
  explicit Components(int node_count) : parents_(node_count), count_(node_count) {
    std::iota(parents_.begin(), parents_.end(), 0);
  }

  /// The lowest node of its group.
  int leader(int node) {
    while (parents_[node] != node) {
      node = parents_[node] = parents_[parents_[node]];
    }
    return node;
  }

  void join(int a, int b) {
    a = leader(a);
    b = leader(b);
    if (a != b) {
      parents_[a < b ? b : a] = a < b ? a : b;
      --count_;
    }
  }

  [[nodiscard]] int count() const { return count_; }

 private:
  std::vector<int> parents_;
  int count_;
};

}  // namespace saddlenet
