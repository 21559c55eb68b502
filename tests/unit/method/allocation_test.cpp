#include <cstdlib>
#include <new>

#include "tests/unit/method/hand_stepped.hpp"

namespace {
thread_local long allocations = 0;
}

void* operator new(std::size_t bytes, const std::nothrow_t& /*tag*/) noexcept {
  ++allocations;
  return std::malloc(bytes);
}
void* operator new(std::size_t bytes) {
  void* block = operator new(bytes, std::nothrow);
  return block != nullptr ? block : throw std::bad_alloc();
}
void operator delete(void* block) noexcept { std::free(block); }
void operator delete(void* block, std::size_t /*bytes*/) noexcept { std::free(block); }

namespace saddlenet {
namespace {

/// So long that reductions are several rounds apart.
std::vector<AgentSetup> long_path(const std::string& method, const std::string& objective) {
  std::string agents;
  for (int k = 0; k < 40; ++k) {
    agents += (k == 0 ? "\"a" : ", \"a") + std::to_string(k) + R"(": {"model": "m", "data": {"wish": )" +
              std::to_string(1 + 0.125 * k) + "}}";
  }
  return seed_agents(parse_problem(
      R"({"version": 1, "coupling": {"supply": {"size": 3, "sense": "<=", "rhs": 60}},
          "network": {"topology": "path"},
          "solver": {"tolerance": 0, "max_rounds": 5000, "dual_radius": 100, "method": ")" +
          method + R"("},
          "models": {"m": {"variables": {"x": {"size": 3, "lower": 0, "upper": 9}},
                           "contributes": {"supply": "x"}, "objective": ")" +
          objective + R"("}}, "agents": {)" + agents + "}}",
      "path.json"));
}

/// What one agent did in an exchange.
struct Turn {
  long allocations = 0;
  bool carried_reductions = false;
};

/// Of the agent at the end of the path, which passes on nobody else's reductions.
Turn take_turn(HandStepped& run) {
  Turn turn;
  const auto counted = [&](std::size_t agent, const auto& action) {
    const long before = allocations;
    action();
    turn.allocations += agent == 0 ? allocations - before : 0;
  };
  for (std::size_t agent = 0; agent < run.agents.size(); ++agent) {
    counted(agent, [&] { run.send(agent); });
  }
  turn.carried_reductions = !run.outboxes[0][0].reductions.empty() || !run.outboxes[1][0].reductions.empty();
  for (std::size_t agent = 0; agent < run.agents.size(); ++agent) {
    counted(agent, [&] { run.receive(agent); });
  }
  return turn;
}

TEST_CASE("a warm round allocates nothing, unless it has part in a reduction") {
  for (const std::string method : {"splitting", "subgradient", "dual_decomposition"}) {
    for (const std::string objective : {"sum_squares(x - wish)", "sum(exp(wish - x))"}) {
      CAPTURE(method);
      CAPTURE(objective);
      HandStepped run(long_path(method, objective));
      REQUIRE(take_turn(run).allocations > 0);
      std::vector<Turn> turns(900);
      for (Turn& turn : turns) {
        turn = take_turn(run);
      }
      int plain = 0;
      long made = 0;
      // A reduction is started in the exchange before it is sent, and applied in the one after it has come.
      for (std::size_t k = 600; k + 1 < turns.size(); ++k) {
        if (std::ranges::none_of(std::span(turns).subspan(k - 1, 3), &Turn::carried_reductions)) {
          ++plain;
          made += turns[k].allocations;
        }
      }
      CHECK(plain > 50);
      CHECK(made == 0);
    }
  }
}

}  // namespace
}  // namespace saddlenet
