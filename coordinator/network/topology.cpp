#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <random>
#include <unordered_set>

#include "agent/model/input_error.hpp"
#include "agent/model/limits.hpp"
#include "coordinator/network/links.hpp"

namespace saddlenet {
namespace {

/// Gathers links, leaving out loops and repeats.
class LinkSet {
 public:
  explicit LinkSet(int agent_count) : agent_count_(agent_count) {}

  void add(int from, int to) {
    if (from != to &&
        seen_.insert(std::int64_t{std::min(from, to)} * agent_count_ + std::max(from, to)).second) {
      links_.push_back({from, to, std::nullopt});
    }
  }
  [[nodiscard]] std::int64_t size() const { return std::ssize(links_); }
  std::vector<Link> take() { return std::move(links_); }

 private:
  int agent_count_;
  std::unordered_set<std::int64_t> seen_;
  std::vector<Link> links_;
};

void require_few_links(std::int64_t count) {
  if (count > limits::kLinks) {
    throw InputError(
        fmt::format("this network has {} edges, above the limit of {}; small_world needs far fewer", count,
                    limits::kLinks));
  }
}

std::vector<Link> complete_links(int count) {
  require_few_links(std::int64_t{count} * (count - 1) / 2);
  std::vector<Link> links;
  for (int i = 0; i < count; ++i) {
    for (int j = i + 1; j < count; ++j) {
      links.push_back({i, j, std::nullopt});
    }
  }
  return links;
}

/// A ring keeps it connected. A small world adds the next-nearest neighbours and rewires half of those
/// links; a random network shuffles the ring, and draws every other link.
std::vector<Link> drawn_links(int count, const TopologyOptions& options) {
  if (options.degree >= count - 1) {
    return complete_links(count);
  }
  const std::int64_t wanted = std::int64_t{count} * options.degree / 2;
  require_few_links(wanted);
  // The standard fixes this engine's output, but not that of its distributions.
  std::mt19937_64 engine(options.seed);
  const auto below = [&](int end) { return static_cast<int>(engine() % static_cast<std::uint64_t>(end)); };
  const bool small_world = options.topology == Topology::kSmallWorld;
  std::vector<int> order(count);
  std::iota(order.begin(), order.end(), 0);
  for (int i = count - 1; i > 0 && !small_world; --i) {
    std::swap(order[i], order[below(i + 1)]);
  }
  LinkSet links(count);
  for (int i = 0; i < count; ++i) {
    links.add(order[i], order[(i + 1) % count]);
  }
  for (std::int64_t k = 2 * std::int64_t{count}; small_world && k < wanted + count; ++k) {
    const int from = static_cast<int>(k % count);
    links.add(from, below(2) == 0 ? below(count) : static_cast<int>((from + k / count) % count));
  }
  while (links.size() < wanted) {
    const int from = below(count);
    links.add(from, below(count));
  }
  return links.take();
}

}  // namespace

std::vector<Link> topology_links(int agent_count, const TopologyOptions& options) {
  if (options.topology == Topology::kComplete) {
    return complete_links(agent_count);
  }
  if (options.topology == Topology::kSmallWorld || options.topology == Topology::kRandom) {
    return drawn_links(agent_count, options);
  }
  const int columns =
      options.topology == Topology::kGrid ? static_cast<int>(std::ceil(std::sqrt(agent_count))) : agent_count;
  std::vector<Link> links;
  for (int i = 1; i < agent_count; ++i) {
    if (i % columns != 0) {
      links.push_back({options.topology == Topology::kStar ? 0 : i - 1, i, std::nullopt});
    }
    if (i >= columns) {
      links.push_back({i - columns, i, std::nullopt});
    }
  }
  if (options.topology == Topology::kRing && agent_count > 1) {
    links.push_back({agent_count - 1, 0, std::nullopt});
  }
  return links;
}

}  // namespace saddlenet
