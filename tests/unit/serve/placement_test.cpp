#include "coordinator/cycle/placement.hpp"

#include <doctest/doctest.h>

#include <algorithm>
#include <numeric>
#include <random>

namespace saddlenet {
namespace {

/// A star, or a ring whose agents are numbered at random.
Network shuffled_network(int count, bool star) {
  std::vector<int> order(count);
  std::iota(order.begin(), order.end(), 0);
  std::shuffle(order.begin(), order.end(), std::mt19937(count));
  Network network{count, false, {{}}};
  for (int place = 0; place < count; ++place) {
    const int other = order[star ? 0 : (place + 1) % count];
    if (other != order[place]) {
      network.schedule[0].insert(network.schedule[0].end(),
                                 {{order[place], other, 1}, {other, order[place], 1}});
    }
  }
  return network;
}

TEST_CASE("every process gets a fair share, at any count") {
  for (const bool star : {false, true}) {
    for (const int count : {1, 2, 7, 70}) {
      for (int processes = 1; processes <= count; ++processes) {
        const Placement placement = place_agents(shuffled_network(count, star), processes);
        const auto [least, most] = std::ranges::minmax(placement.agents, {}, &std::vector<int>::size);
        CHECK_FALSE(least.empty());
        CHECK(std::ssize(most) <= count / processes + 2);
      }
    }
  }
}

TEST_CASE("neighbours are placed together, however they are numbered") {
  const Network ring = shuffled_network(1000, false);
  for (const int processes : {2, 10, 250}) {
    const Placement placement = place_agents(ring, processes);
    const auto crossing = std::ranges::count_if(ring.schedule[0], [&](const Arc& arc) {
      return placement.process_of[arc.from] != placement.process_of[arc.to];
    });
    CHECK(crossing / 2 <= 2 * processes);
  }
}

}  // namespace
}  // namespace saddlenet
