// Under ThreadSanitizer, which fails the program at the first race.
#include <doctest/doctest.h>

#include <atomic>
#include <thread>

#include "agent/daemon/loop_keeper.hpp"
#include "agent/method/table.hpp"
#include "tests/unit/serve/two_groups.hpp"

namespace saddlenet {
namespace {

/// Enough like agents to share their structure, with a polytope or with cones.
Problem like_agents(const std::string& objective) {
  std::string agents;
  for (int k = 0; k < 48; ++k) {
    agents += (k == 0 ? "\"a" : ", \"a") + std::to_string(k) + R"(": {"model": "m", "data": {"wish": )" +
              std::to_string(1 + 0.125 * k) + "}}";
  }
  return parse_problem(R"({"version": 1, "coupling": {"supply": {"size": 3, "sense": "<=", "rhs": 60}},
    "network": {"topology": "random"},
    "models": {"m": {"variables": {"x": {"size": 3, "lower": 0, "upper": 9}}, "contributes": {"supply": "x"},
                     "objective": ")" +
                           objective + R"("}}, "agents": {)" + agents + "}}",
                       "like.json");
}

TEST_CASE("threads that share the passes over like agents reach the numbers of one thread") {
  for (const char* objective : {"sum_squares(x - wish)", "sum(exp(wish - x))"}) {
    for (const char* method : {"splitting", "interior"}) {
      Problem problem = like_agents(objective);
      problem.solver.method = find_method(method);
      const auto states = [&](int threads) {
        TwoGroups pair(seeds_of(problem, 2), true, threads);
        REQUIRE(pair.finish().status == Status::kOptimal);
        return pair.records[0].SerializeAsString() + pair.records[1].SerializeAsString();
      };
      CHECK(states(4) == states(1));
    }
  }
}

TEST_CASE("the loop keeper runs handlers during a computation, and keeps them from its state") {
  Loop loop;
  int unguarded = 0;  // Handlers and the main thread take turns at it.
  int while_busy = 0;
  std::atomic<bool> handled = false;
  ComputeGuard<int> guard(loop, 0);
  Timer timer(loop, [&] {
    ++unguarded;
    if (int* state = guard.if_idle()) {
      ++*state;
    } else {
      ++while_busy;
    }
    handled.store(true,
                  std::memory_order_relaxed);  // Relaxed, so that only the keeper's locks order the rest.
  });
  constexpr int kTurns = 3;
  for (int turn = 0; turn < kTurns; ++turn) {
    ++unguarded;
    handled = false;
    timer.start(0);
    guard.compute([&](int& state) {
      for (state = 0; !handled.load(std::memory_order_relaxed); state = 1 - state) {
        std::this_thread::yield();
      }
    });
  }
  CHECK(while_busy == kTurns);
  CHECK(unguarded == 2 * kTurns);
}

}  // namespace
}  // namespace saddlenet
