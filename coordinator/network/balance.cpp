#include "coordinator/network/balance.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "agent/model/faults.hpp"

namespace saddlenet {
namespace {

/// The arcs at each node, followed either forwards or backwards.
class Walker {
 public:
  Walker(std::vector<Arc>& arcs, int node_count, bool forwards)
      : arcs_(arcs), forwards_(forwards), at_node_(node_count), reached_by_(node_count, kUnreached) {
    for (int k = 0; k < std::ssize(arcs); ++k) {
      at_node_[near_end(k)].push_back(k);
    }
  }

  [[nodiscard]] bool reached(int node) const { return reached_by_[node] != kUnreached; }

  /// The nodes newly reached from `root`, nearest first.
  std::vector<int> explore(int root) {
    std::vector<int> order{root};
    reached_by_[root] = kRoot;
    for (std::size_t next = 0; next < order.size(); ++next) {
      for (const int k : at_node_[order[next]]) {
        if (!reached(far_end(k))) {
          reached_by_[far_end(k)] = k;
          order.push_back(far_end(k));
        }
      }
    }
    return order;
  }

  /// All nodes, in the order in which a depth-first search is done with them.
  std::vector<int> finishing_order() {
    std::vector<int> order;
    std::vector<std::size_t> followed(at_node_.size());
    for (int root = 0; root < std::ssize(at_node_); ++root) {
      for (std::vector<int> path(reached(root) ? 0 : 1, root); !path.empty();) {
        const int node = path.back();
        reached_by_[node] = kRoot;
        if (followed[node] == at_node_[node].size()) {
          order.push_back(node);
          path.pop_back();
        } else if (const int next = far_end(at_node_[node][followed[node]++]); !reached(next)) {
          path.push_back(next);
        }
      }
    }
    return order;
  }

  [[nodiscard]] double weight_at(int node) const {
    double sum = 0;
    for (const int k : at_node_[node]) {
      sum += arcs_[k].weight;
    }
    return sum;
  }

  void scale_at(int node, double factor) {
    for (const int k : at_node_[node]) {
      arcs_[k].weight *= factor;
    }
  }

  /// Adds each node's load to every arc of its path from the root that explore() was given.
  void carry(const std::vector<int>& order, std::vector<double>& loads) {
    for (auto node = order.rbegin(); reached_by_[*node] != kRoot; ++node) {
      arcs_[reached_by_[*node]].weight += loads[*node];
      loads[near_end(reached_by_[*node])] += loads[*node];
    }
  }

 private:
  static constexpr int kUnreached = -1;
  static constexpr int kRoot = -2;

  [[nodiscard]] int near_end(int k) const { return forwards_ ? arcs_[k].from : arcs_[k].to; }
  [[nodiscard]] int far_end(int k) const { return forwards_ ? arcs_[k].to : arcs_[k].from; }

  std::vector<Arc>& arcs_;
  bool forwards_;
  std::vector<std::vector<int>> at_node_;
  std::vector<int> reached_by_;
};

void require_return(const std::vector<int>& order, const Walker& other, bool forwards,
                    const std::vector<std::string>& names) {
  std::vector<std::string_view> stranded;
  for (const int node : order) {
    if (!other.reached(node)) {
      stranded.emplace_back(names[node]);
    }
  }
  if (!stranded.empty()) {
    const std::string root = in_quotes(names[order.front()]);
    throw InputError(
        fmt::format("the digraph is not strongly connected, so no weights can balance it: no path leads from "
                    "{} back to {}",
                    forwards ? quoted_list(stranded) : root, forwards ? root : quoted_list(stranded)));
  }
}

}  // namespace

// Kosaraju's two searches.
std::vector<int> strong_groups(std::vector<Arc> arcs, int node_count) {
  std::vector<int> order = Walker(arcs, node_count, true).finishing_order();
  std::ranges::reverse(order);
  Walker backwards(arcs, node_count, false);
  std::vector<int> groups(node_count);
  for (const int root : order) {
    for (const int node : backwards.reached(root) ? std::vector<int>() : backwards.explore(root)) {
      groups[node] = root;
    }
  }
  return groups;
}

void balance_weights(std::vector<Arc>& arcs, const std::vector<std::string>& names) {
  // Scaling node by node evens the weights out but only tends to balance; two trees then carry the rest.
  constexpr int kScalingSweeps = 50;
  const int count = static_cast<int>(names.size());
  for (Arc& arc : arcs) {
    arc.weight = 1;
  }
  Walker out(arcs, count, true);
  Walker in(arcs, count, false);
  std::vector<double> surplus(count);
  std::vector<double> shortfall(count);
  for (int root = 0; root < count; ++root) {
    if (out.reached(root) || out.weight_at(root) + in.weight_at(root) == 0) {
      continue;
    }
    const std::vector<int> downstream = out.explore(root);
    const std::vector<int> upstream = in.explore(root);
    require_return(downstream, in, true, names);
    require_return(upstream, out, false, names);
    for (int sweep = 0; sweep < kScalingSweeps; ++sweep) {
      for (const int node : downstream) {
        const double factor = std::sqrt(in.weight_at(node) / out.weight_at(node));
        out.scale_at(node, factor);
        in.scale_at(node, 1 / factor);
      }
    }
    for (const int node : downstream) {
      const double excess = in.weight_at(node) - out.weight_at(node);
      (excess > 0 ? surplus : shortfall)[node] = std::abs(excess);
    }
    in.carry(upstream, surplus);
    out.carry(downstream, shortfall);
  }
  double largest = 0;
  for (int node = 0; node < count; ++node) {
    largest = std::max(largest, out.weight_at(node));
  }
  for (Arc& arc : arcs) {
    arc.weight /= largest;
  }
}

}  // namespace saddlenet
