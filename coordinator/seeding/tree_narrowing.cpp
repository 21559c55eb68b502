#include "coordinator/seeding/tree_narrowing.hpp"

#include <algorithm>
#include <cstdint>
#include <iterator>
#include <map>
#include <utility>

namespace saddlenet {
namespace {

constexpr std::size_t kFewCarriers = 4;
constexpr int kMostPasses = 20;
constexpr std::int64_t kMostVisits = 50'000'000;

class Narrowing {
 public:
  Narrowing(const Adjacency& neighbours, std::vector<int> parent, const std::vector<CarriedBlock>& blocks)
      : neighbours_(neighbours),
        parent_(std::move(parent)),
        depth_(depths_in(parent_)),
        most_depth_(1 + 3 * std::ranges::max(depth_) / 2),
        children_(parent_.size()),
        partners_(parent_.size()),
        width_(parent_.size()),
        inside_(parent_.size()),
        place_on_path_(parent_.size(), -1) {
    for (int agent = 0; agent < std::ssize(parent_); ++agent) {
      if (parent_[agent] >= 0) {
        children_[parent_[agent]].push_back(agent);
      }
    }
    for (const auto& [size, carriers] : blocks) {
      for (std::size_t k = 1; k < carriers.size() && carriers.size() <= kFewCarriers; ++k) {
        join(carriers[k - 1], carriers[k], size);
      }
    }
  }

  std::vector<int> run() {
    bool improved = visits_ > 0;
    for (int pass = 0; pass < kMostPasses && std::exchange(improved, false); ++pass) {
      for (int agent = 0; agent < std::ssize(parent_) && visits_ < kMostVisits; ++agent) {
        improved = (parent_[agent] >= 0 && improve(agent)) || improved;
      }
    }
    return parent_;
  }

 private:
  /// The way from one agent to another through the tree.
  struct Path {
    std::vector<int> agents;
    std::size_t top = 0;

    /// The lower end of the edge after the k-th agent, which is where its width is kept.
    [[nodiscard]] int edge(std::size_t k) const { return agents[k < top ? k : k + 1]; }
  };

  Path path_between(int from, int to) {
    Path path;
    std::vector<int> descent;
    while (from != to) {
      int& deeper = depth_[from] >= depth_[to] ? from : to;
      (&deeper == &from ? path.agents : descent).push_back(deeper);
      deeper = parent_[deeper];
    }
    path.top = path.agents.size();
    path.agents.push_back(from);
    path.agents.insert(path.agents.end(), descent.rbegin(), descent.rend());
    visits_ += std::ssize(path.agents);
    return path;
  }

  void join(int one, int other, double size) {
    partners_[one][other] += size;
    partners_[other][one] += size;
    const Path path = path_between(one, other);
    for (std::size_t k = 0; k + 1 < path.agents.size(); ++k) {
      width_[path.edge(k)] += size;
    }
  }

  /// How the width of each edge on the path changes if a subtree with these partners moves along it.
  std::vector<double> changes_along(const Path& path, const std::vector<std::pair<int, double>>& outside) {
    for (int k = 0; k < std::ssize(path.agents); ++k) {
      place_on_path_[path.agents[k]] = k;
    }
    std::vector<double> joining(path.agents.size());
    double total = 0;
    for (auto [partner, size] : outside) {
      for (; place_on_path_[partner] < 0 && depth_[partner] > depth_[path.agents[path.top]]; ++visits_) {
        partner = parent_[partner];
      }
      joining[place_on_path_[partner] < 0 ? path.top : place_on_path_[partner]] += size;
      total += size;
    }
    std::vector<double> changes;
    double behind = 0;
    for (std::size_t k = 0; k < path.agents.size(); ++k) {
      place_on_path_[path.agents[k]] = -1;
      behind += joining[k];
      changes.push_back(behind - (total - behind));
    }
    changes.pop_back();
    return changes;
  }

  bool improve(int agent) {
    std::vector<int> subtree{agent};
    for (std::size_t k = 0; k < subtree.size(); ++k) {
      inside_[subtree[k]] = true;
      subtree.insert(subtree.end(), children_[subtree[k]].begin(), children_[subtree[k]].end());
    }
    std::vector<std::pair<int, double>> outside;
    for (const int member : subtree) {
      visits_ += 1 + std::ssize(partners_[member]);
      std::ranges::copy_if(partners_[member], std::back_inserter(outside),
                           [&](const auto& partner) { return !inside_[partner.first]; });
    }
    const int height = depth_[subtree.back()] - depth_[agent];
    int best = parent_[agent];
    double best_gain = 0;
    for (const int other : neighbours_[agent]) {
      if (inside_[other] || other == parent_[agent] || depth_[other] + 1 + height > most_depth_) {
        continue;
      }
      const Path path = path_between(parent_[agent], other);
      const std::vector<double> changes = changes_along(path, outside);
      double gain = 0;
      for (std::size_t k = 0; k < changes.size(); ++k) {
        gain -= changes[k] * (2 * width_[path.edge(k)] + changes[k]);
      }
      best = gain > best_gain ? other : best;
      best_gain = std::max(best_gain, gain);
    }
    for (const int member : subtree) {
      inside_[member] = false;
    }
    if (best_gain > 0) {
      move(subtree, best, outside);
    }
    return best_gain > 0;
  }

  void move(const std::vector<int>& subtree, int new_parent,
            const std::vector<std::pair<int, double>>& outside) {
    const int agent = subtree.front();
    const Path path = path_between(parent_[agent], new_parent);
    const std::vector<double> changes = changes_along(path, outside);
    for (std::size_t k = 0; k < changes.size(); ++k) {
      width_[path.edge(k)] += changes[k];
    }
    std::erase(children_[parent_[agent]], agent);
    children_[new_parent].push_back(agent);
    parent_[agent] = new_parent;
    for (const int member : subtree) {
      depth_[member] = depth_[parent_[member]] + 1;
    }
  }

  const Adjacency& neighbours_;
  std::vector<int> parent_;
  std::vector<int> depth_;
  int most_depth_;
  Adjacency children_;
  std::vector<std::map<int, double>> partners_;  ///< With the number of entries that the two have in common.
  std::vector<double> width_;                    ///< Of the edge to the parent.
  std::vector<bool> inside_;
  std::vector<int> place_on_path_;
  std::int64_t visits_ = 0;
};

}  // namespace

std::vector<int> depths_in(const std::vector<int>& parent) {
  std::vector<int> depth(parent.size(), -1);
  std::vector<int> unknown;
  for (int start = 0; start < std::ssize(parent); ++start) {
    for (int agent = start; agent >= 0 && depth[agent] < 0; agent = parent[agent]) {
      unknown.push_back(agent);
    }
    for (; !unknown.empty(); unknown.pop_back()) {
      depth[unknown.back()] = parent[unknown.back()] < 0 ? 0 : depth[parent[unknown.back()]] + 1;
    }
  }
  return depth;
}

std::vector<int> narrow_tree(const Adjacency& neighbours, std::vector<int> parent,
                             const std::vector<CarriedBlock>& blocks) {
  return Narrowing(neighbours, std::move(parent), blocks).run();
}

}  // namespace saddlenet
