#include <cmath>
#include <numbers>
#include <random>

#include "coordinator/network/constants.hpp"
#include "coordinator/network/links.hpp"
#include "tests/unit/problem/refusal.hpp"

namespace saddlenet {
namespace {

Network network_of(int count, const std::vector<std::vector<Link>>& schedule, bool directed = false) {
  std::vector<std::string> names(count, "n");
  for (int i = 0; i < count; ++i) {
    names[i] += std::to_string(i);
  }
  return build_network(schedule, directed, names);
}

std::size_t edge_count(int count, const TopologyOptions& options) {
  return network_of(count, {topology_links(count, options)}).schedule.front().size() / 2;
}

TEST_CASE("the paper's constants give its sigma and C_u") {
  const NetworkConstants paper{.agent_count = 50, .window = 1, .smallest_weight = 0.25, .largest_degree = 4};
  CHECK(consensus_step_interval(paper).highest == doctest::Approx(0.2475).epsilon(1e-12));
  CHECK(consensus_step_interval(paper).lowest == doctest::Approx(0.04).epsilon(1e-12));
  CHECK(disagreement_gain(paper) == doctest::Approx(32e6 / 9).epsilon(1e-9));
  CHECK(std::round(disagreement_gain(paper) / 1e5) == 36);
  CHECK(disagreement_gain(paper, 0.02) == doctest::Approx(2 * disagreement_gain(paper)));
  CHECK(std::isinf(disagreement_gain(paper, 0.25)));
}

TEST_CASE("every topology is connected at every size, with the right number of edges") {
  for (std::size_t n = 1; n <= 40; ++n) {
    const int count = static_cast<int>(n);
    const std::size_t all = n * (n - 1) / 2;
    CHECK(edge_count(count, {Topology::kRing}) == std::min(n, all));
    CHECK(edge_count(count, {Topology::kPath}) == n - 1);
    CHECK(edge_count(count, {Topology::kStar}) == n - 1);
    CHECK(edge_count(count, {Topology::kComplete}) == all);
    CHECK(edge_count(count, {Topology::kGrid}) >= n - 1);
    for (int degree = 2; degree <= 7; ++degree) {
      CHECK(edge_count(count, {Topology::kSmallWorld, degree, n}) == std::min(n * degree / 2, all));
      CHECK(edge_count(count, {Topology::kRandom, degree, n}) == std::min(n * degree / 2, all));
    }
  }
  CHECK(edge_count(9, {Topology::kGrid}) == 12);
  CHECK(topology_links(99, {Topology::kRandom, 4, 1})[0].to !=
        topology_links(99, {Topology::kRandom, 4, 2})[0].to);
  check_refused([] { topology_links(10'000, {Topology::kComplete}); }, "above the limit");
}

TEST_CASE("an edge without a weight gets 1 / (1 + the larger degree)") {
  const Network network = network_of(4, {{{0, 1}, {1, 2}, {2, 1}, {1, 3}, {2, 3, 0.7}}});
  for (const Arc& arc : network.schedule.front()) {
    CHECK(arc.weight == (arc.from == 1 || arc.to == 1 ? 0.25 : 0.7));
  }
  CHECK(default_consensus_step(network) == doctest::Approx(0.99 / 0.95));
}

TEST_CASE("the largest singular value matches closed forms") {
  const auto singular = [](int count, Topology topology, bool directed) {
    return network_constants(network_of(count, {topology_links(count, {topology})}, directed))
        .largest_singular_value;
  };
  CHECK(singular(2, Topology::kPath, false) == doctest::Approx(1));
  CHECK(singular(30, Topology::kStar, false) == doctest::Approx(1));
  CHECK(singular(12, Topology::kComplete, false) == doctest::Approx(1));
  CHECK(singular(50, Topology::kPath, false) ==
        doctest::Approx((2 + 2 * std::cos(std::numbers::pi / 50)) / 3));
  CHECK(singular(2000, Topology::kRing, false) == doctest::Approx(4.0 / 3));
  CHECK(singular(5, Topology::kRing, true) == doctest::Approx(2 * std::sin(2 * std::numbers::pi / 5)));
}

TEST_CASE("B is the shortest window that always connects") {
  CHECK(network_constants(network_of(3, {{{0, 1}, {1, 2}}, {{0, 2}, {1, 2}}})).window == 1);
  CHECK(network_constants(network_of(3, {{{0, 1}}, {{1, 2}}, {{0, 2}}})).window == 2);
  CHECK(network_constants(network_of(3, {{{0, 1}}, {{1, 2}}, {}})).window == 3);
}

TEST_CASE("any strongly connected digraph gets positive balancing weights") {
  std::mt19937 engine(1);
  for (int trial = 0; trial < 200; ++trial) {
    const int count = 2 + trial % 60;
    std::vector<Link> links = topology_links(count, {});
    for (int extra = 0; extra < trial; ++extra) {
      const int from = static_cast<int>(engine() % count);
      links.push_back({from, trial % 3 == 0 && from != 0
                                 ? 0
                                 : (from + 1 + static_cast<int>(engine() % (count - 1))) % count});
    }
    std::vector<double> net(count);
    const Network network = network_of(count, {links}, true);
    for (const Arc& arc : network.schedule.front()) {
      REQUIRE(arc.weight > 0);
      net[arc.from] += arc.weight;
      net[arc.to] -= arc.weight;
    }
    for (const double excess : net) {
      REQUIRE(std::abs(excess) < 1e-13);
    }
  }
}

TEST_CASE("a network that cannot work is refused, with the agents at fault") {
  check_refused(
      [] {
        network_of(5, {{{0, 1}, {2, 3}, {3, 4}}});
      },
      R"(no path joins agents "n0" and "n1" to "n2")");
  check_refused([] { network_of(3, {{{0, 1}}, {{1, 0}}}); }, "never connected");
  check_refused(
      [] {
        network_of(3, {{{0, 1, 1}, {1, 2, 1}, {2, 0, 2}}}, true);
      },
      R"("n2" hears a weight of 1, but is heard with 2)");
  check_refused(
      [] {
        network_of(3, {{{0, 1}, {1, 0}, {1, 2}}}, true);
      },
      R"(no path leads from "n2" back to "n0")");
  check_refused(
      [] {
        network_of(3, {{{0, 1}, {1, 0}, {2, 1}}}, true);
      },
      R"(no path leads from "n0" back to "n2")");
  check_refused(
      [] {
        network_of(2, {{{0, 1, 1}}, {{1, 0, 1}}}, true);
      },
      "in schedule[1], the digraph is not weight-balanced");
  check_refused([] { network_of(2, {{{0, 1, 1}, {1, 0}}}, true); }, "weight all directed edges, or none");
  check_refused([] { network_of(2, {{{0, 1, 1}, {1, 0, 2}}}); }, "duplicate edge");
}

}  // namespace
}  // namespace saddlenet
