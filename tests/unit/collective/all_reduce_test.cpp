#include "agent/network/collective/all_reduce.hpp"

#include <doctest/doctest.h>

#include <cmath>
#include <stdexcept>

namespace saddlenet {
namespace {

struct Sample {
  static constexpr Topic kTopic = kFirstMethodTopic;

  double total = 0;
  double highest = 0;
  double lowest = 0;
  bool flagged = false;
  std::vector<BlockValues> blocks;

  void fields(Fields& f) {
    f.sum(total);
    f.max(highest, flagged);
    f.min(lowest);
    f.blocks(blocks);
  }
};

Sample sample_of(double value) { return {value, value, value}; }

/// A path 0 - 1 - 2 - 3 with its root at 1. An agent's slot for a neighbour is that neighbour's index.
struct Path {
  static constexpr int kDelay = 4;

  explicit Path(bool sparse = false) {
    for (const TreePlace& place : {TreePlace{1, {}, {}, kDelay},
                                   {-1, {0, 2}, {0, 2}, kDelay},
                                   {1, {3}, {3}, kDelay},
                                   {2, {}, {}, kDelay}}) {
      agents.emplace_back(place, sparse);
    }
  }

  /// The root passes each total down as it is.
  void exchange() {
    ++exchanges;
    std::vector<std::vector<Payload>> outboxes(agents.size(), std::vector<Payload>(agents.size()));
    for (std::size_t from = 0; from < agents.size(); ++from) {
      agents[from].send(std::vector{0, 1, 2, 3}, outboxes[from]);
    }
    for (int to = 0; to < std::ssize(agents); ++to) {
      for (int from = 0; from < std::ssize(agents); ++from) {
        agents[to].receive(from, outboxes[from][to].reductions);
      }
    }
    while (const auto total = agents[1].take_total()) {
      agents[1].broadcast(*total, total->buffer);
    }
  }

  std::vector<Sample> reduce(const std::vector<Sample>& samples) {
    for (std::size_t agent = 0; agent < agents.size(); ++agent) {
      agents[agent].start(exchanges, samples[agent]);
    }
    for (int count = 0; count < kDelay; ++count) {
      for (AllReduce& agent : agents) {
        CHECK_FALSE(agent.take_decision(exchanges));
      }
      exchange();
    }
    std::vector<Sample> totals;
    totals.reserve(agents.size());
    for (AllReduce& agent : agents) {
      totals.push_back(unpack<Sample>(agent.take_decision(exchanges).value().buffer));
    }
    return totals;
  }

  std::vector<AllReduce> agents;
  std::int64_t exchanges = 0;
};

TEST_CASE("each field merges by its own operation, and all agents learn it after exactly the delay") {
  std::vector samples{sample_of(3), sample_of(-2), sample_of(10), sample_of(4)};
  samples[3].flagged = true;
  for (const Sample& total : Path().reduce(samples)) {
    CHECK(total.total == 15);
    CHECK(total.highest == 10);
    CHECK(total.lowest == -2);
    CHECK(total.flagged);
  }
}

TEST_CASE("the tree fixes the order of addition") {
  // The root adds its near child first, and the far one's subtotal last.
  const std::vector samples{sample_of(1e16), sample_of(1), sample_of(-1e16), sample_of(2)};
  CHECK(Path().reduce(samples)[3].total == (1 + 1e16) + (-1e16 + 2));
}

TEST_CASE("a block adds up over its carriers, and a sparse decision returns only to them") {
  std::vector<Sample> samples(4);
  samples[0].blocks = {{7, {1, 2}}};
  samples[1].blocks = {{7, {10, 20}}, {9, {5}}};
  samples[2].blocks = {{9, {6}}};
  const std::vector<Sample> sparse = Path(true).reduce(samples);
  REQUIRE(sparse[0].blocks.size() == 1);
  CHECK(sparse[0].blocks[0].values == std::vector<double>{11, 22});
  REQUIRE(sparse[2].blocks.size() == 1);
  CHECK(sparse[2].blocks[0].values == std::vector<double>{11});
  CHECK(sparse[3].blocks.empty());
  CHECK(Path().reduce(samples)[3].blocks.size() == 2);
}

TEST_CASE("reductions are pipelined, and survive saving") {
  Path path;
  std::vector<double> learnt;
  for (int count = 0; count < 10; ++count) {
    for (AllReduce& agent : path.agents) {
      agent.start(path.exchanges, sample_of(count));
    }
    path.exchange();
    Path restored;
    for (std::size_t agent = 0; agent < path.agents.size(); ++agent) {
      Archive saving;
      saving(path.agents[agent]);
      const std::string bytes = saving.take_bytes();
      Archive loading(bytes);
      loading(restored.agents[agent]);
    }
    path.agents = restored.agents;
    if (const auto decision = path.agents[3].take_decision(path.exchanges)) {
      learnt.push_back(unpack<Sample>(decision->buffer).total);
    }
  }
  CHECK(learnt == std::vector<double>{0, 4, 8, 12, 16, 20, 24});
}

TEST_CASE("what overflows, or is no number, arrives as a huge number and never as a small one") {
  for (const double broken : {HUGE_VAL, std::nan("")}) {
    const Sample total = Path().reduce({sample_of(1), sample_of(1), sample_of(1), sample_of(broken)})[0];
    CHECK(total.total == kLargestSent);
    CHECK(total.highest == kLargestSent);
  }
}

TEST_CASE("a decision that is overdue is an error") {
  Path path;
  for (AllReduce& agent : path.agents) {
    agent.start(0, Sample{});
  }
  for (int count = 0; count <= Path::kDelay; ++count) {
    path.exchange();
  }
  CHECK_THROWS_AS(path.agents[0].take_decision(path.exchanges), std::runtime_error);
}

TEST_CASE("a contribution that is unasked for, of another layout, or cut short is refused") {
  Path path;
  std::vector<Payload> outbox(4);
  path.agents[0].start(0, Sample{.blocks = {{7, {1}}}});
  path.agents[0].send(std::vector{1}, outbox);
  const std::span<const double> wire = outbox[1].reductions;
  CHECK_THROWS_WITH(path.agents[1].receive(0, wire), doctest::Contains("not under way"));
  path.agents[1].start(0, Sample{.blocks = {{7, {1, 2}}}});
  CHECK_THROWS_WITH(path.agents[1].receive(3, wire), doctest::Contains("not under way"));
  for (std::size_t length = 1; length <= wire.size(); ++length) {
    CHECK_THROWS_WITH(path.agents[1].receive(0, wire.first(length)), doctest::Contains("not laid out"));
  }
}

struct Choice {
  enum class Side : std::uint8_t { kLeft, kRight };

  Side side = Side::kLeft;
  std::int64_t count = 0;
  std::optional<double> extra;

  void fields(Fields& f) {
    f.choice(side, Side::kRight);
    f.value(count);
    f.optional(extra, [&](double& number) { f.value(number); });
  }
};

TEST_CASE("a decision's fields come back as they were, and numbers that do not fit their types are refused") {
  const auto full = unpack<Choice>(pack(Choice{Choice::Side::kRight, 12, 0.5}));
  CHECK((full.side == Choice::Side::kRight && full.count == 12 && full.extra == 0.5));
  CHECK_FALSE(unpack<Choice>(pack(Choice{})).extra);
  for (const std::vector<double>& numbers :
       {std::vector<double>{2, 0}, {0, 0.5}, {0, -1}, {0}, {0, 0, 0, 0}}) {
    CHECK_THROWS_AS(unpack<Choice>({{numbers, {}}, {}}), std::runtime_error);
  }
}

}  // namespace
}  // namespace saddlenet
