#include "agent/method/method.hpp"

#include <doctest/doctest.h>

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "agent/method/table.hpp"
#include "agent/network/averaging/averaging.hpp"
#include "tests/unit/method/hand_stepped.hpp"

namespace saddlenet {
namespace {

TEST_CASE("every method finds the price, and all agents stop after the same exchange") {
  for (const auto& [setups, accuracy] :
       {std::pair(towns("{}"), 1e-5), std::pair(towns(R"({"method": "subgradient"})"), 0.05),
        std::pair(towns(R"({"method": "dual_decomposition"})"), 0.05),
        std::pair(towns(R"({"method": "interior"})"), 1e-5), std::pair(towns("{}", kOneWay), 1e-5),
        std::pair(towns(R"({"method": "interior"})", kOneWay), 1e-5)}) {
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
        towns(R"({"method": "interior", "tolerance": 1e-2})"),
        towns(R"({"method": "interior", "max_rounds": 150})", kOneWay),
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

TEST_CASE("a handover keeps the point that was reached, also through a restore") {
  std::vector<AgentSetup> setups = towns(R"({"method": "splitting", "tolerance": 1e-12})");
  for (AgentSetup& setup : setups) {
    setup.solver.successor = find_method("splitting");
    setup.solver.work_limit = 1;
  }
  HandStepped run(setups);
  while (std::ranges::all_of(run.agents, [](const auto& agent) { return agent->outcome().choice.empty(); })) {
    REQUIRE_FALSE(run.agents[3]->finished());
    run.send();
    run.receive();
  }
  const Outcome reached = run.agents[3]->outcome();
  // A cold start has 0 for both.
  CHECK(reached.point.variables.at(0).values.at(0) == doctest::Approx(2.5).epsilon(0.2));
  CHECK(reached.point.prices.at(0).values.at(0) == doctest::Approx(2).epsilon(0.2));
  const Outcome restored = HandStepped(setups).finish(true);
  const Outcome undisturbed = run.finish();
  CHECK(restored.rounds == undisturbed.rounds);
  CHECK(restored.point.variables.at(0).values == undisturbed.point.variables.at(0).values);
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
  for (const std::string method : {"splitting", "interior"}) {
    for (const char* links : {R"({"topology": "path"})", kOneWay}) {
      for (const int limit : {1, 2, 9, 20}) {
        const std::string solver =
            R"({"method": ")" + method + R"(", "max_rounds": )" + std::to_string(limit) + "}";
        CAPTURE(solver);
        const Outcome outcome = HandStepped(towns(solver, links)).finish();
        CHECK(outcome.status == Status::kRoundLimit);
        CHECK(outcome.rounds == limit);
      }
    }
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
       {std::pair(1U, "splitting"), {2U, "subgradient"}, {3U, "dual_decomposition"}, {4U, "interior"}}) {
    CHECK(method_numbered(number)->name == name);
    CHECK(method_number(find_method(name)) == number);
  }
  for (const MethodSpec& method : all_methods()) {
    CHECK(find_method(method.traits.auxiliary_method) != nullptr);
  }
}

}  // namespace
}  // namespace saddlenet
