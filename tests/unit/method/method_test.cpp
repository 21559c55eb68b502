#include "agent/method/method.hpp"

#include <doctest/doctest.h>

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "agent/averaging/averaging.hpp"
#include "agent/method/table.hpp"
#include "coordinator/seeding/seeding.hpp"

namespace saddlenet {
namespace {

/// Four towns on a path share 6 units, at a price of 2; `b` and `c` only relay the row `ends`.
std::vector<AgentSetup> towns(const std::string& solver,
                              const std::string& links = R"({"topology": "path"})") {
  const std::string text = R"json({
    "version": 1,
    "coupling": {"water": {"sense": "<=", "rhs": 6}, "ends": {"sense": "<=", "rhs": 50}},
    "models": {"town": {"variables": {"x": {"lower": 0, "upper": 5}}, "objective": "square(x - want)",
                        "contributes": {"water": "x"}}},
    "agents": {"a": {"model": "town", "data": {"want": 1.5}, "contributes": {"water": "x", "ends": "x"}},
               "b": {"model": "town", "data": {"want": 2}},
               "c": {"model": "town", "data": {"want": 3}},
               "d": {"model": "town", "data": {"want": 3.5}, "contributes": {"water": "x", "ends": "x"}}},
    "network": )json" + links +
                           R"(, "solver": )" + solver + "}";
  return seed_agents(parse_problem(text, "towns.json"));
}

constexpr const char* kOneWay =
    R"({"directed": true, "edges": [["a", "b"], ["b", "c"], ["c", "d"], ["d", "a"]]})";

/// Steps all agents by hand.
class HandStepped {
 public:
  explicit HandStepped(std::vector<AgentSetup> setups) : setups_(std::move(setups)) {
    for (const AgentSetup& setup : setups_) {
      agents.push_back(make_method(setup));
      outboxes.emplace_back(setup.neighbours.size());
    }
  }

  void send() {
    for (std::size_t i = 0; i < agents.size(); ++i) {
      agents[i]->send(outboxes[i]);
    }
  }

  void receive() {
    for (const AgentSetup& setup : setups_) {
      std::vector<const Payload*> inbox;
      for (const Neighbour& neighbour : setup.neighbours) {
        const std::vector<Neighbour>& theirs = setups_[neighbour.index].neighbours;
        const auto slot = std::ranges::find(theirs, setup.index, &Neighbour::index) - theirs.begin();
        inbox.push_back(&outboxes[neighbour.index][slot]);
      }
      agents[setup.index]->receive(inbox);
    }
  }

  /// With `restoring`, every agent is replaced by a copy from its saved bytes after each exchange.
  Outcome finish(bool restoring = false) {
    while (!agents[0]->finished()) {
      send();
      receive();
      for (std::size_t i = 0; restoring && i < agents.size(); ++i) {
        const std::string bytes = agents[i]->save();
        agents[i] = make_method(setups_[i]);
        agents[i]->load(bytes);
      }
    }
    CHECK(std::ranges::all_of(agents, &Method::finished));
    return agents[0]->outcome();
  }

  std::vector<std::unique_ptr<Method>> agents;
  std::vector<std::vector<Payload>> outboxes;

 private:
  std::vector<AgentSetup> setups_;
};

TEST_CASE("every method finds the price, and all agents stop after the same exchange") {
  for (const auto& [setups, accuracy] :
       {std::pair(towns("{}"), 1e-5), std::pair(towns(R"({"method": "subgradient"})"), 0.05),
        std::pair(towns(R"({"method": "dual_decomposition"})"), 0.05),
        std::pair(towns("{}", kOneWay), 0.05)}) {
    const Outcome outcome = HandStepped(setups).finish();
    CHECK(outcome.status == Status::kOptimal);
    CHECK(outcome.point.prices.at(0).values.at(0) == doctest::Approx(2).epsilon(accuracy));
    CHECK(outcome.point.variables.at(0).values.at(0) == doctest::Approx(0.5).epsilon(accuracy));
  }
}

TEST_CASE("an agent restored after every exchange ends bit for bit alike") {
  for (const std::vector<AgentSetup>& setups :
       {towns(R"({"tolerance": 1e-10})"), towns(R"({"method": "subgradient", "max_rounds": 40})"),
        towns(R"({"method": "dual_decomposition", "max_rounds": 40})"),
        towns(R"({"max_rounds": 40})", kOneWay)}) {
    HandStepped plain(setups);
    HandStepped restored(setups);
    plain.finish();
    restored.finish(true);
    for (std::size_t i = 0; i < setups.size(); ++i) {
      CHECK((plain.agents[i]->save() == restored.agents[i]->save()));
    }
  }
}

TEST_CASE("saved bytes that are cut short are refused") {
  HandStepped network(towns("{}"));
  const std::string bytes = network.agents[0]->save();
  for (std::size_t length = 0; length < bytes.size(); length += 7) {
    CHECK_THROWS_AS(network.agents[0]->load(bytes.substr(0, length)), std::runtime_error);
  }
}

TEST_CASE("one agent's request stops all at a measured point") {
  HandStepped network(towns(R"({"tolerance": 0})"));
  network.agents[3]->request_stop(Status::kInterrupted);
  const Outcome outcome = network.finish();
  CHECK(outcome.status == Status::kInterrupted);
  CHECK(outcome.measured.has_value());
}

TEST_CASE("the round limit holds, however small") {
  for (const int limit : {1, 2, 9, 20}) {
    const Outcome outcome = HandStepped(towns(R"({"max_rounds": )" + std::to_string(limit) + "}")).finish();
    CHECK(outcome.status == Status::kRoundLimit);
    CHECK(outcome.rounds == limit);
  }
}

TEST_CASE("a state that does not fit is refused with the sender's name") {
  HandStepped network(towns(R"({"method": "subgradient", "dual_radius": 5})"));
  network.send();
  network.outboxes[1][0].state.at(0) = std::nan("");
  CHECK_THROWS_WITH_AS(network.receive(), "neighbour 'b' sent 2 numbers where 2 finite ones were due",
                       std::runtime_error);
}

TEST_CASE("the root is central, and a row travels through the relays that it needs") {
  const std::vector<AgentSetup> path = towns("{}");
  CHECK(path[0].tree.delay_rounds == 4);
  CHECK(path[1].routes.size() == 2);
  const std::vector<AgentSetup> ring = towns("{}", R"({"topology": "ring"})");
  CHECK(ring[1].routes.size() == 1);
  CHECK(ring[0].routes.at(1).members == 2);
}

TEST_CASE("the four learning rates") {
  const auto rate = [](RateSchedule schedule, std::int64_t round) {
    return learning_rate({.rate_schedule = schedule, .rate_scale = 2}, round);
  };
  CHECK(rate(RateSchedule::kDoubling, 15) == 2 / std::sqrt(8.0));
  CHECK(rate(RateSchedule::kDoubling, 16) == 0.5);
  CHECK(rate(RateSchedule::kInverseSqrt, 25) == 0.4);
  CHECK(rate(RateSchedule::kHarmonic, 8) == 0.25);
  CHECK(rate(RateSchedule::kConstant, 99) == 2);
}

TEST_CASE("the numbers of the released methods stay, since checkpoints hold them") {
  CHECK(method_numbered(0) == nullptr);
  for (const auto& [number, name] :
       {std::pair(1U, "splitting"), {2U, "subgradient"}, {3U, "dual_decomposition"}}) {
    CHECK(method_numbered(number)->name == name);
    CHECK(method_number(find_method(name)) == number);
  }
  for (const MethodSpec& method : all_methods()) {
    CHECK(find_method(method.traits.auxiliary_method) != nullptr);
  }
}

}  // namespace
}  // namespace saddlenet
