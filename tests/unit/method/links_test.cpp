// Which links the methods use, and when.
#include "tests/unit/method/hand_stepped.hpp"

namespace saddlenet {
namespace {

bool is_empty(const Payload& payload) { return payload.state.empty() && payload.reductions.empty(); }

TEST_CASE("a sweep of `interior` takes one message each way on each edge of the tree, and no other") {
  const std::vector<AgentSetup> setups = towns(R"({"method": "interior"})", R"({"topology": "complete"})");
  HandStepped network(setups);
  std::int64_t messages = 0;
  std::int64_t exchanges = 0;
  for (; !network.agents[0]->finished(); ++exchanges) {
    std::vector<std::vector<int>> outgoing;
    for (const auto& agent : network.agents) {
      outgoing.push_back(agent->links().outgoing);
      messages += std::ssize(outgoing.back());
    }
    network.send();
    for (std::size_t agent = 0; agent < setups.size(); ++agent) {
      for (int slot = 0; slot < std::ssize(network.outboxes[agent]); ++slot) {
        CHECK((is_empty(network.outboxes[agent][slot]) || std::ranges::count(outgoing[agent], slot) == 1));
      }
    }
    network.receive();
  }
  CHECK(messages == 2 * 3 * (exchanges - 1) / setups[0].elimination.tree.delay_rounds);
}

TEST_CASE("relays use the schedule's own links and no others") {
  for (const std::string method : {"splitting", "interior"}) {
    const std::vector<AgentSetup> setups =
        towns(R"({"method": ")" + method + R"("})", R"({"directed": true, "schedule": [
      [["a", "b", 0.5], ["b", "c", 0.5], ["c", "a", 0.5]], [["c", "d", 0.5], ["d", "c", 0.5]]]})");
    HandStepped network(setups);
    bool within_schedule = true;
    for (std::size_t exchange = 0; !network.agents[0]->finished(); ++exchange) {
      network.send();
      for (const AgentSetup& setup : setups) {
        const std::vector<int>& allowed = setup.phases[exchange % 2].outgoing;
        for (int slot = 0; slot < std::ssize(setup.neighbours); ++slot) {
          within_schedule = within_schedule && (is_empty(network.outboxes[setup.index][slot]) ||
                                                std::ranges::count(allowed, slot) == 1);
        }
      }
      network.receive();
    }
    CHECK(within_schedule);
    CHECK(network.agents[0]->outcome().point.prices.at(0).values.at(0) == doctest::Approx(2).epsilon(1e-5));
  }
}

TEST_CASE("a part of a Newton step that is cut short is refused") {
  HandStepped network(towns(R"({"method": "interior"})"));
  const auto step = [&] {
    network.send();
    for (std::vector<Payload>& outbox : network.outboxes) {
      for (Payload& payload : outbox) {
        payload.state.resize(payload.state.size() / 2);
      }
    }
    network.receive();
  };
  step();
  CHECK_THROWS_WITH_AS(step(), doctest::Contains("part of a Newton step"), std::runtime_error);
}

TEST_CASE("the elimination tree joins the agents that share rows") {
  // From the hub, `a` and `d` are both one step away, but only they use the wide row.
  const std::string text = R"json({
    "coupling": {"wide": {"size": 30, "sense": "=="}},
    "models": {"end": {"variables": {"x": {"size": 30}}, "objective": "sum_squares(x)", "contributes": {"wide": "x"}},
               "other": {"variables": {"x": {}}, "objective": "square(x)"}},
    "agents": {"hub": {"model": "other"}, "a": {"model": "end"}, "d": {"model": "end"}, "leaf": {"model": "other"}},
    "network": {"edges": [["hub", "a"], ["hub", "d"], ["hub", "leaf"], ["a", "d"]]},
    "solver": {"method": "interior"}})json";
  const std::vector<AgentSetup> setups = seed_agents(parse_problem(text, "wide.json"));
  CHECK(setups[0].elimination.depth == 0);
  CHECK(setups[0].elimination.front.empty());
  CHECK(setups[1].elimination.depth + setups[2].elimination.depth == 3);
}

}  // namespace
}  // namespace saddlenet
