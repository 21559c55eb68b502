#include "coordinator/seeding/trees.hpp"

#include <algorithm>
#include <iterator>
#include <limits>
#include <numeric>
#include <span>

namespace saddlenet {
namespace {

struct Search {
  std::vector<int> parent;
  std::vector<int> depth;
  int height = 0;
};

/// The same lists end to end, which many searches of a large network get through far sooner.
struct FlatAdjacency {
  std::vector<int> starts{0};
  std::vector<int> others;

  explicit FlatAdjacency(const Adjacency& lists) {
    for (const std::vector<int>& list : lists) {
      others.insert(others.end(), list.begin(), list.end());
      starts.push_back(static_cast<int>(others.size()));
    }
  }
  [[nodiscard]] std::size_t size() const { return starts.size() - 1; }
  [[nodiscard]] std::span<const int> operator[](int agent) const {
    return std::span(others).subspan(starts[agent], starts[agent + 1] - starts[agent]);
  }
};

template <class Lists>
Search search_from(const Lists& next, int root) {
  Search search{std::vector<int>(next.size(), -1), std::vector<int>(next.size(), -1)};
  std::vector<int> queue{root};
  queue.reserve(next.size());
  search.depth[root] = 0;
  for (std::size_t head = 0; head < queue.size(); ++head) {
    const int agent = queue[head];
    search.height = search.depth[agent];
    for (const int other : next[agent]) {
      if (search.depth[other] < 0) {
        search.depth[other] = search.depth[agent] + 1;
        search.parent[other] = agent;
        queue.push_back(other);
      }
    }
  }
  return search;
}

/// Each search bounds every agent's eccentricity from below, so few need trying: the most promising
/// agent, then the one farthest from it, and so on. On a small network that finds a true centre.
int central_agent(const Links& links) {
  constexpr std::size_t kMostSearches = 64;
  const std::size_t count = links.outgoing.size();
  const FlatAdjacency outgoing(links.outgoing);
  const FlatAdjacency incoming(links.incoming);
  const bool two_way = links.outgoing == links.incoming;
  std::vector<int> least_down(count);
  std::vector<int> least_up(count);
  std::vector<bool> tried(count);
  int best = 0;
  int best_height = std::numeric_limits<int>::max();
  int candidate = 0;
  for (std::size_t attempt = 0; attempt < std::min(2 * count, kMostSearches); ++attempt) {
    const Search down = search_from(outgoing, candidate);
    const Search other = two_way ? Search() : search_from(incoming, candidate);
    const Search& up = two_way ? down : other;
    tried[candidate] = true;
    if (down.height + up.height < best_height) {
      best = candidate;
      best_height = down.height + up.height;
    }
    int promising = -1;
    for (std::size_t i = 0; i < count; ++i) {
      least_down[i] = std::max(least_down[i], up.depth[i]);
      least_up[i] = std::max(least_up[i], down.depth[i]);
      if (!tried[i] &&
          (promising < 0 || least_down[i] + least_up[i] < least_down[promising] + least_up[promising])) {
        promising = static_cast<int>(i);
      }
    }
    if (promising < 0 || least_down[promising] + least_up[promising] >= best_height) {
      break;
    }
    const auto farthest = static_cast<int>(std::ranges::max_element(down.depth) - down.depth.begin());
    candidate = tried[farthest] ? promising : farthest;
  }
  return best;
}

/// Disjoint sets of users.
class Groups {
 public:
  explicit Groups(std::size_t count) : leader_(count), count_(count) {
    std::iota(leader_.begin(), leader_.end(), 0);
  }
  [[nodiscard]] std::size_t count() const { return count_; }

  bool join(int a, int b) {
    a = find(a);
    b = find(b);
    leader_[a] = b;
    count_ -= a == b ? 0 : 1;
    return a != b;
  }

 private:
  int find(int member) {
    while (leader_[member] != member) {
      member = leader_[member] = leader_[leader_[member]];
    }
    return member;
  }

  std::vector<int> leader_;
  std::size_t count_;
};

}  // namespace

void sort_unique(std::vector<int>& values) {
  std::ranges::sort(values);
  values.erase(std::unique(values.begin(), values.end()), values.end());
}

Links::Links(const Network& network) : outgoing(network.agent_count), incoming(network.agent_count) {
  for (const std::vector<Arc>& arcs : network.schedule) {
    for (const Arc& arc : arcs) {
      outgoing[arc.from].push_back(arc.to);
      incoming[arc.to].push_back(arc.from);
    }
  }
  std::ranges::for_each(outgoing, sort_unique);
  std::ranges::for_each(incoming, sort_unique);
}

Adjacency Links::joined() const {
  Adjacency all(outgoing.size());
  for (std::size_t agent = 0; agent < all.size(); ++agent) {
    std::ranges::set_union(outgoing[agent], incoming[agent], std::back_inserter(all[agent]));
  }
  return all;
}

SumTrees plan_sum_trees(const Links& links, int period) {
  const int root = central_agent(links);
  const Search up = search_from(links.incoming, root);
  const Search down = search_from(links.outgoing, root);
  return {up.parent, down.parent, std::max(1, (up.height + down.height) * period)};
}

RelayFinder::RelayFinder(const Adjacency& neighbours)
    : neighbours_(neighbours), region_(neighbours.size(), -1), toward_user_(neighbours.size(), -1) {}

// All users search outward at once, level by level. Where two regions that are not yet joined meet, the
// paths back to their users become relays.
std::vector<int> RelayFinder::carriers(const std::vector<int>& users) {
  std::vector<int> found = users;
  std::vector<int> queue = users;
  Groups groups(users.size());
  for (std::size_t i = 0; i < users.size(); ++i) {
    region_[users[i]] = static_cast<int>(i);
    toward_user_[users[i]] = -1;
  }
  const auto join_at = [&](int agent, int other) {
    if (region_[other] < 0 || !groups.join(region_[agent], region_[other])) {
      return;
    }
    for (int relay : {agent, other}) {
      for (; toward_user_[relay] >= 0; relay = toward_user_[relay]) {
        found.push_back(relay);
      }
    }
  };
  for (std::size_t level = 0; level < queue.size() && groups.count() > 1;) {
    const std::size_t level_end = queue.size();
    for (std::size_t k = level; k < level_end; ++k) {
      for (const int other : neighbours_[queue[k]]) {
        join_at(queue[k], other);
      }
    }
    for (; level < level_end && groups.count() > 1; ++level) {
      const int agent = queue[level];
      for (const int other : neighbours_[agent]) {
        join_at(agent, other);
        if (region_[other] < 0) {
          region_[other] = region_[agent];
          toward_user_[other] = agent;
          queue.push_back(other);
        }
      }
    }
  }
  for (const int agent : queue) {
    region_[agent] = -1;
  }
  sort_unique(found);
  return found;
}

}  // namespace saddlenet
