#include "agent/network/rounds/rounds.hpp"

#include <doctest/doctest.h>

#include <algorithm>
#include <array>
#include <deque>

#include "tests/unit/rounds/toy_method.hpp"

namespace saddlenet {
namespace {

struct Message {
  Header header;
  Payload payload;
};

/// An agent with one neighbour, and the messages that it has sent but which have not yet arrived.
struct End final : Transport {
  void send(int /*slot*/, const Header& header, const Payload& payload) override {
    sent.push_back({header, payload});
  }
  void boot() {
    rounds = std::make_unique<Rounds>(setup, std::make_unique<ToyMethod>(setup, last), *this, gap > 0);
  }
  void crash() {
    sent.clear();
    boot();
    rounds->restore(disk);
  }
  void work() {
    do {
      if (rounds->wants_checkpoint()) {
        disk = rounds->checkpoint(gap);
        rounds->checkpoint_stored();
      }
    } while (rounds->step());
  }
  void deliver_to(End& other) {
    for (const Message& message : std::exchange(sent, {})) {
      other.rounds->receive(0, message.header, message.payload);
    }
  }
  [[nodiscard]] double value() const { return rounds->method().outcome().objective; }

  AgentSetup setup;
  std::int64_t last = 0;
  std::int64_t gap = 0;
  std::unique_ptr<Rounds> rounds;
  std::deque<Message> sent;
  Snapshot disk;
};

struct Pair {
  explicit Pair(std::int64_t last, std::int64_t gap_a = 0, std::int64_t gap_b = 0, bool one_way = false) {
    const Phase both{{0}, {1}, {0}};
    a.setup = {
        .name = "a", .index = 0, .neighbours = {{1, "b"}}, .phases = {one_way ? Phase{{}, {}, {0}} : both}};
    b.setup = {
        .name = "b", .index = 1, .neighbours = {{0, "a"}}, .phases = {one_way ? Phase{{0}, {1}, {}} : both}};
    a.last = b.last = last;
    a.gap = gap_a;
    b.gap = gap_b;
    a.boot();
    b.boot();
  }
  void swap_messages(int times) {
    for (int time = 0; time < times; ++time) {
      a.work();
      b.work();
      a.deliver_to(b);
      b.deliver_to(a);
    }
  }
  void finish() {
    for (int asks = 0; asks < 100 && !(a.rounds->settled() && b.rounds->settled()); ++asks) {
      swap_messages(50);
      a.rounds->probe();
      b.rounds->probe();
    }
    REQUIRE(a.rounds->settled());
    REQUIRE(b.rounds->settled());
  }
  void check_undisturbed(bool one_way = false) {
    finish();
    Pair calm(a.last, 0, 0, one_way);
    calm.finish();
    CHECK(a.value() == calm.a.value());
    CHECK(b.value() == calm.b.value());
  }

  End a;
  End b;
};

TEST_CASE("an agent enters the next exchange only when it holds this one's payload") {
  Pair pair(10);
  pair.a.work();
  CHECK(pair.a.rounds->completed() == 0);
  CHECK(pair.a.rounds->waiting_for() == std::vector{0});
  pair.b.work();
  pair.b.deliver_to(pair.a);
  pair.a.work();
  CHECK(pair.a.rounds->completed() == 1);
}

TEST_CASE("a two-way link carries one message a round, one more at the end, and holds next to nothing") {
  Pair pair(500);
  std::size_t most_held = 0;
  for (int round = 0; round < 502; ++round) {
    pair.swap_messages(1);
    most_held = std::max(most_held, pair.a.rounds->held());
  }
  CHECK(pair.a.rounds->settled());
  CHECK(pair.a.rounds->counters().messages_sent == 501);
  CHECK(most_held <= 3);
}

TEST_CASE("a lost message is sent again when asked for") {
  Pair pair(20);
  pair.swap_messages(5);
  pair.a.work();
  pair.a.sent.clear();
  pair.swap_messages(10);
  CHECK(pair.b.rounds->completed() == 5);
  pair.check_undisturbed();
  CHECK(pair.a.rounds->counters().resends > 0);
}

TEST_CASE("a payload that is only slow is not sent twice, however often its receiver probes") {
  Pair pair(20);
  for (int round = 0; round < 25; ++round) {
    pair.a.work();
    for (int probes = 0; probes < 5; ++probes) {
      pair.b.work();
      pair.b.rounds->probe();
      pair.b.deliver_to(pair.a);
    }
    pair.a.deliver_to(pair.b);
  }
  pair.check_undisturbed();
  CHECK(pair.a.rounds->counters().resends == 0);
}

TEST_CASE("a sender that knows of a loss makes it good unasked") {
  Pair pair(20);
  pair.swap_messages(5);
  pair.a.work();
  pair.a.sent.clear();
  pair.a.rounds->repeat(0);
  pair.swap_messages(20);
  CHECK(pair.b.rounds->settled());
  pair.check_undisturbed();
}

TEST_CASE("repeated, stale, far-future and senseless messages are dropped and counted") {
  Pair pair(200);
  pair.swap_messages(5);
  const Payload wrong{{-1}, {}};
  const std::array<Header, 6> headers{{{MessageKind::kPayload, 5},
                                       {MessageKind::kPayload, 2},
                                       {MessageKind::kPayload, -7},
                                       {MessageKind::kPayload, 5 + kWindow},
                                       {MessageKind::kPayload, INT64_MAX},
                                       {MessageKind::kPayload, 6, 1, 2}}};
  const std::size_t held = pair.a.rounds->held();
  for (const Header& header : headers) {
    pair.a.rounds->receive(0, header, wrong);
  }
  pair.a.rounds->receive(1, {MessageKind::kPayload, 6}, wrong);
  CHECK(pair.a.rounds->counters().dropped == 7);
  CHECK(pair.a.rounds->held() == held);
  pair.check_undisturbed();
}

TEST_CASE("on a one-way link the sender runs a window ahead, and messages may come in any order") {
  Pair pair(1000, 0, 0, true);
  pair.a.work();
  CHECK(pair.a.rounds->completed() == kWindow);
  CHECK(pair.a.rounds->waiting_for() == std::vector{0});
  std::ranges::reverse(pair.a.sent);
  pair.swap_messages(40);
  CHECK(pair.b.rounds->finished());
  CHECK(pair.b.rounds->counters().messages_sent <= 1000 / (kWindow / 2) + 1);
  pair.check_undisturbed(true);
}

TEST_CASE("a sender stops rather than log without bound for a neighbour that never checkpoints") {
  Pair pair(100'000, 0, 0, true);
  for (std::int64_t claimed = 0; claimed < 20'000; claimed += kWindow) {
    pair.a.rounds->receive(0, {MessageKind::kAck, 0, claimed, 0}, {});
    pair.a.work();
  }
  CHECK(pair.a.rounds->held() == 2 * kLongestCheckpointGap);
}

TEST_CASE("crashes at any point, of one or both, end in the undisturbed state") {
  for (const bool one_way : {false, true}) {
    for (int when = 1; when < 210; when += one_way ? 1 : 13) {
      for (int who = 1; who <= 3 && (!one_way || when < 12); ++who) {
        CAPTURE(when);
        CAPTURE(who);
        Pair pair(200, 7, 150, one_way);
        pair.swap_messages(when);
        if (who != 2) {
          pair.a.crash();
        }
        if (who != 1) {
          pair.b.crash();
        }
        pair.check_undisturbed(one_way);
      }
    }
  }
}

TEST_CASE("an agent that comes back without its latest checkpoint is named") {
  Pair pair(100, 10, 10);
  pair.swap_messages(15);
  const Snapshot old = pair.a.disk;
  pair.swap_messages(30);
  pair.a.disk = old;
  pair.a.crash();
  pair.a.rounds->ask();
  pair.a.deliver_to(pair.b);
  CHECK_THROWS_WITH(pair.b.deliver_to(pair.a), doctest::Contains("agent a came back at exchange 10"));
}

TEST_CASE("a request to stop reaches the method only inside a checkpoint, even during a replay") {
  Pair pair(100, 20, 20);
  pair.swap_messages(35);
  pair.a.crash();
  REQUIRE(pair.a.rounds->completed() == 20);
  pair.a.rounds->request_stop(Status::kTimeLimit);
  pair.finish();
  CHECK(pair.a.rounds->method().outcome().setup_rounds == 40);
}

TEST_CASE("an agent is not settled until its neighbour has stored the end") {
  Pair pair(3, 100, 100);
  pair.swap_messages(3);
  pair.a.work();
  CHECK(pair.a.rounds->finished());
  CHECK_FALSE(pair.a.rounds->settled());
  pair.b.crash();
  pair.check_undisturbed();
}

TEST_CASE("a snapshot that does not fit is refused") {
  Pair pair(100, 10, 10);
  pair.swap_messages(15);
  SUBCASE("another number of links") { pair.a.disk.links.emplace_back(); }
  SUBCASE("a log from the future") { pair.a.disk.links[0].log.push_back({11, {}}); }
  SUBCASE("a horizon behind it") { pair.a.disk.horizon = 10; }
  CHECK_THROWS_AS(pair.a.crash(), std::runtime_error);
}

}  // namespace
}  // namespace saddlenet
